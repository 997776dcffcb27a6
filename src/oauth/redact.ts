const MAX_LENGTH = 300;
/** Servers also echo the start or the end of a token. */
const PIECE_LENGTH = 12;
const MARK = '***';

/** Server text made fit for an error: one short line, with none of these secrets in it. */
export function redact(text: string, secrets: readonly string[]): string {
  const forms = secrets
    .filter((secret) => secret !== '')
    .flatMap((secret) => [secret, formEncode(secret), encodeURIComponent(secret.replace(/\p{Cs}/gu, ''))])
    .filter((form) => form !== '')
    .sort((a, b) => b.length - a.length);
  const line = forms
    .reduce((rest, form) => rest.replaceAll(form, MARK), text.replace(/\p{Cf}/gu, ''))
    .slice(0, 4 * MAX_LENGTH)
    .replace(/[\w.~+/=%-]+/g, (word) => (holdsPiece(word, forms) ? MARK : word))
    .replace(/[\p{Cc}\s]+/gu, ' ')
    .trim();
  return line.length > MAX_LENGTH ? `${line.slice(0, MAX_LENGTH)}…` : line;
}

function holdsPiece(word: string, secrets: readonly string[]): boolean {
  // An error code such as `invalid_refresh_token` may share its words with a secret that was made by hand.
  if (/^[a-z]+(_[a-z]+)+$/.test(word) && !secrets.some((secret) => secret.includes(word))) return false;
  for (let start = 0; start + PIECE_LENGTH <= word.length; start++) {
    const piece = word.slice(start, start + PIECE_LENGTH);
    if (secrets.some((secret) => secret.includes(piece))) return true;
  }
  return false;
}

/** RFC 6749 Appendix B. */
export function formEncode(text: string): string {
  return new URLSearchParams({ '': text }).toString().slice(1);
}
