import { TokenFlowError } from '../base/error.ts';
import { parseObject, Fields } from './json.ts';

/** A value must follow, and the `=` that pads a Base64 token is followed by none. */
const ASSIGNMENT = /^\s*(?:export\s+|set\s+|\$env:)?([A-Za-z_][\w.-]{0,60})\s*(?:=(?!=*\s*$)|:\s)\s*(.*?)\s*$/;
/** A name, as opposed to the first part of a token that happens to hold an `=`. */
const NAME = /token|key|secret|pass|auth|pat$|^[A-Z][A-Z\d]*(_[A-Z\d]+)+$|^[A-Z]+$|^[a-z_]+$/;
const TOKEN_NAME = /(^|[_.-]|[a-z](?=[A-Z]))(token|api_?key|key|pat|authorization)$/i;
const OTHER_TOKEN = /(refresh|id)[_.-]?token$/i;
const EMPTY_VARIABLE = /^\s*(?:export\s+)?([A-Z]+(?:_[A-Z\d]+)+)=\s*$/;

function namesToken(name: string): boolean {
  return TOKEN_NAME.test(name) && !OTHER_TOKEN.test(name);
}

function pairsIn(line: string): [string, string][] | undefined {
  const [, name, value = ''] = ASSIGNMENT.exec(line) ?? [];
  if (name === undefined || !(NAME.test(name) || TOKEN_NAME.test(name))) return undefined;
  // A token endpoint's reply, as a form.
  if (/^\S+&\w+=\S*$/.test(line.trim())) return [...new URLSearchParams(line.trim())];
  return [[name, /^(["'])(.*)\1(?:\s+#.*)?$/.exec(value)?.[2] ?? value.replace(/\s+#.*/, '')]];
}

/**
 * Reads lines such as `API_KEY=abc` or `access_token=abc&scope=repo` as the fields of a token cache. `undefined`: they
 * are not of that kind. Throws where it is not clear which value is the token.
 */
export function readAssignments(lines: readonly string[], file: string): Fields | undefined {
  const empty = lines.flatMap((line) => EMPTY_VARIABLE.exec(line)?.[1] ?? []);
  if (empty.some(namesToken)) throw new TokenFlowError('fileNoSingleToken', { file });
  const parsed = lines.filter((line) => !EMPTY_VARIABLE.test(line)).map(pairsIn);
  if (lines.length === 0 || parsed.includes(undefined)) return undefined;
  const pairs = parsed.flatMap((each) => each ?? []);
  const asFields = (all: [string, string][]): Fields => {
    const members = all.map((pair) => pair.map((text) => JSON.stringify(text)).join(':'));
    return new Fields(parseObject(`{${members.join(',')}}`, file), file);
  };
  if (asFields(pairs).has('access_token')) return asFields(pairs);
  const [only, ...others] = pairs.filter(([name]) => namesToken(name));
  if (!only || others.length > 0 || only[1].startsWith('$')) throw new TokenFlowError('fileNoSingleToken', { file });
  return asFields([['access_token', only[1]]]);
}
