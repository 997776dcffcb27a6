import type { Code, Details } from '../../base/error.ts';

/** A sentence for each code of one layer. The details arrive safe to show, with the label as `provider`. */
export type MessageTable<C extends Code> = Readonly<Record<C, (details: Details) => string>>;
