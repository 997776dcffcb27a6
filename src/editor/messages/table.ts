import type { Code, Details } from '../../base/error.ts';

/** A sentence for each code of one layer. The details arrive made safe to show, with `provider` set to the provider's label. */
export type MessageTable<C extends Code> = Readonly<Record<C, (details: Details) => string>>;
