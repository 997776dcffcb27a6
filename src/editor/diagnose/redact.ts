import { basename } from 'node:path';
import type { Details, Problem } from '../../base/error.ts';

/** Details that come from our own tables or from the names of settings. All others can name a company or a person. */
const PUBLIC_DETAILS = new Set(['key', 'field', 'endpoint', 'extension', 'owner', 'source', 'preset', 'variable']);
/** A system or OAuth error code, or an HTTP status. A server's own prose may name anything. */
const CODE = /^(E[A-Z_]{3,}|[A-Z]+(_[A-Z]+)+|[a-z]+(_[a-z]+)+|(HTTP )?\d{3})\b/;
const COPILOT_FILES = ['hosts.json', 'apps.json', 'auth.db'];

/** The problem with everything taken out that should not be pasted in public. */
export function redact({ code, details }: Problem): Problem {
  const shown = (name: string, value: Details[string]): Details[string] => {
    if (typeof value === 'number' || PUBLIC_DETAILS.has(name) || (code === 'entryValue' && name === 'expected'))
      return value;
    if (name === 'file' && COPILOT_FILES.includes(basename(value))) return basename(value);
    return (name === 'reason' ? CODE.exec(value)?.[0] : undefined) ?? `‹${name}›`;
  };
  return {
    code,
    details: Object.fromEntries(Object.entries(details).map(([name, value]) => [name, shown(name, value)])),
  };
}
