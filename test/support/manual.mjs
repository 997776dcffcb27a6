import { readFileSync } from 'node:fs';

/** What may follow `#` in a link to this page, and the empty text for the page itself. */
export function anchorsOf(file) {
  const headings = [...readFileSync(file, 'utf8').matchAll(/^#+ (.+?)\r?$/gm)].map(([, text]) => text.toLowerCase());
  return ['', ...headings.map((text) => text.replace(/[^\w -]/g, '').replaceAll(' ', '-'))];
}
