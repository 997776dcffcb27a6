const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];

const TIME = /(?:t|,? (?:at )?)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?([ap]m)? ?(.*)$/;
const ZONE = /^(?:z|utc|gmt)?(?:([+-])(\d\d?):?(\d\d)?(?: [a-z]+| \(.*\))?)?(?: m=[+-][\d.]+)?$/;
const COMPACT = /^(\d{4})(\d\d)(\d\d)t?(\d\d)(\d\d)(\d\d)/;

/**
 * An expiry as Unix milliseconds. A time with no zone is local, as in ISO 8601.
 * `undefined` where the meaning is unclear, as with 01/02/2030 or a zone called CST.
 */
export function readExpiry(value: unknown): number | 'never' | undefined {
  if (typeof value === 'number') return fromTimestamp(value);
  if (typeof value !== 'string' || value.length > 100) return undefined;
  const text = value.trim().toLowerCase().replace(/\s+/g, ' ');
  // Go and .NET write their zero time for "not set".
  if (text.startsWith('0001-01-01')) return 'never';
  const powerShell = /^\/date\((\d+)(?:[+-]\d{4})?\)\/$/.exec(text);
  if (powerShell) return Number(powerShell[1]);
  if (/^\d+(\.\d+)?(e\+?\d+)?$/.test(text) && !/^20\d{6}(\d{6})?$/.test(text)) return fromTimestamp(Number(text));
  return fromCalendar(text.replace(COMPACT, '$1-$2-$3t$4:$5:$6').replace(/^(\d{4})(\d\d)(\d\d)$/, '$1-$2-$3'));
}

/** Seconds, milliseconds, microseconds or nanoseconds: the size tells which. */
function fromTimestamp(timestamp: number): number | 'never' | undefined {
  if (timestamp === 0) return 'never';
  // Anything before 1973 is more likely a lifetime or a spreadsheet's day number.
  if (timestamp < 1e8 || timestamp >= 1e20) return undefined;
  if (timestamp < 1e12) return Math.round(timestamp * 1000);
  return Math.round(timestamp / (timestamp < 1e15 ? 1 : timestamp < 1e18 ? 1e3 : 1e6));
}

function fromCalendar(text: string): number | undefined {
  const time = TIME.exec(text);
  const [, hours = '0', minutes = '0', seconds = '0', fraction = '0', half, zoneText = ''] = time ?? [];
  const [year, month, day] = readDay(text.slice(0, time?.index)) ?? [];
  const zone = ZONE.exec(zoneText);
  if (year === undefined || month === undefined || day === undefined || !zone) return undefined;
  const hour = half ? (Number(hours) % 12) + (half === 'pm' ? 12 : 0) : Number(hours);
  const milliseconds = Number(fraction.padEnd(3, '0').slice(0, 3));
  const parts = [year, month - 1, day, hour, Number(minutes), Number(seconds), milliseconds] as const;
  const utc = new Date(Date.UTC(...parts));
  // Date would roll February 30 or 25:00 over into the next month or day.
  if (utc.getUTCMonth() !== month - 1 || utc.getUTCDate() !== day || Number(minutes) > 59) return undefined;
  if (zoneText === '') return new Date(...parts).getTime();
  const [, sign, zoneHours = '0', zoneMinutes = '0'] = zone;
  return utc.getTime() - (sign === '-' ? -1 : 1) * (Number(zoneHours) * 60 + Number(zoneMinutes)) * 60_000;
}

function readDay(text: string): (number | undefined)[] | undefined {
  const words = text.replace(/^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? /, '').split(/[ ,./-]+/);
  if (words.length !== 3) return undefined;
  const numbers = words.filter((word) => /^\d+$/.test(word)).map(Number);
  const month = MONTHS.findIndex((name) => words.some((word) => word.startsWith(name))) + 1;
  if (month > 0) return [numbers.find((number) => number > 999), month, numbers.find((number) => number <= 31)];
  const [first = 0, second = 0, third = 0] = numbers;
  if (first > 999) return numbers;
  if (third <= 999) return undefined;
  if (first > 12 || first === second) return [third, second, first];
  return second > 12 ? [third, first, second] : undefined;
}
