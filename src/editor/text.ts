const LONGEST_TEXT = 600;

/** Keeps text from servers, files and settings as text: the editor renders `[x](command:…)` and `$(icon)`. */
export function plain(text: string): string {
  const line = text
    .replace(/[\p{Cc}\p{Zl}\p{Zp}]+/gu, ' ')
    .replace(/\p{Bidi_Control}/gu, '')
    .replace(/([\]$])\(/g, '$1\u200b(')
    .trim();
  return line.length > LONGEST_TEXT ? `${line.slice(0, LONGEST_TEXT)}…` : line;
}

/** "in 5 minutes", "2 hours ago". */
export function relativeTime(deltaMs: number, language: string): string {
  const format = new Intl.RelativeTimeFormat(Intl.RelativeTimeFormat.supportedLocalesOf(language));
  const seconds = deltaMs / 1000;
  const size = Math.abs(seconds);
  if (size < 90) return format.format(Math.round(seconds), 'second');
  if (size < 90 * 60) return format.format(Math.round(seconds / 60), 'minute');
  if (size < 36 * 3600) return format.format(Math.round(seconds / 3600), 'hour');
  return format.format(Math.round(seconds / 86_400), 'day');
}
