import { TokenFlowError } from '../base/error.ts';

/** Takes off what copying adds to a token: white space, invisible marks, quotes and the header's own words. */
export function cleanToken(pasted: string): string {
  const unquoted = (text: string): string => text.trim().replace(/^["'`“‘]([^]*)["'`”’]$/, '$1');
  const bare = unquoted(pasted.replace(/\p{Cf}/gu, '')).replace(/^(authorization:\s*)?(bearer|token)\s+/i, '');
  const token = unquoted(bare).replace(/\s/g, '');
  if (!/^[!-~]+$/.test(token)) throw new TokenFlowError('tokenMalformed', {});
  return token;
}
