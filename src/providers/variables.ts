import { TokenFlowError } from '../base/error.ts';

export interface Variables {
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly home: string;
}

const HOME_NAMES = ['userHome', 'HOME', 'USERPROFILE'];
const EDITOR_FORM = /\$\{(?:env:([^}]*)|(userHome))\}/g;
/** Also the shells' forms, which mean nothing else in a path. */
const ANY_FORM = /\$\{(?:env:)?([^}]*)\}|\$(?:env:)?([A-Za-z_]\w*)|%([A-Za-z_]\w*)%/g;

/** Replaces the variables in a value of the user's own settings. Throws `entryVariableUnset`. */
export function expand(
  text: string,
  { env, home }: Variables,
  { key, field, isPath }: { key: string; field: string; isPath: boolean },
): string {
  const expanded = text.replace(isPath ? ANY_FORM : EDITOR_FORM, (written, ...rest: unknown[]) => {
    const variable = String(rest.find((part) => typeof part === 'string')).trim();
    const value = (Object.hasOwn(env, variable) && env[variable]) || (HOME_NAMES.includes(variable) && home);
    if (value) return value;
    // Such as the folder `$Recycle.Bin`, or `%C3%`.
    if (!written.startsWith('${') && !text.startsWith(written) && !/^[A-Z][A-Z\d_]{2,}$/.test(variable)) return written;
    throw new TokenFlowError('entryVariableUnset', { key, field, variable });
  });
  // Settings Sync brings a path that was typed on Windows to other systems.
  return isPath && text.startsWith('%') && expanded.startsWith('/') ? expanded.replaceAll('\\', '/') : expanded;
}

/** The name in `$NAME`, `${NAME}`, `${env:NAME}` or `%NAME%`, for fields that want the name alone. */
export function variableName(text: string): string {
  return text.trim().replace(/^\$\{?(?:env:)?(\w+)\}?$|^%(\w+)%$/, '$1$2');
}
