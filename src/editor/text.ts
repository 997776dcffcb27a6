const LONGEST_TEXT = 600;
// Spelt out, because the first use of a `\p{…}` class costs a millisecond of the start-up.
const CONTROLS_AND_LINE_BREAKS = /[^ -~\u00a0-\u2027\u202a-\uffff]+/g;
const BIDI_CONTROLS = /[\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069]/g;

/** Keeps text from servers, files and settings as text: the editor renders `[x](command:…)` and `$(icon)`. */
export function plain(text: string): string {
  const line = text
    .replace(CONTROLS_AND_LINE_BREAKS, ' ')
    .replace(BIDI_CONTROLS, '')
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
