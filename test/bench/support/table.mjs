/** The value that this share of the samples does not exceed (nearest rank). */
function quantile(samples, share) {
  if (samples.length === 0 || !samples.every(Number.isFinite)) throw new Error(`Unusable samples: [${samples}]`);
  return samples.toSorted((a, b) => a - b)[Math.ceil(share * samples.length) - 1];
}

export const median = (samples) => quantile(samples, 0.5);
export const grouped = (number) => number.toLocaleString('en');
export const megabytes = (bytes) => bytes / 1e6;

/** Such as `1.25 / 2.10 ms`: the median and p95. */
export function spread(samples, unit, digits = 0) {
  return `${median(samples).toFixed(digits)} / ${quantile(samples, 0.95).toFixed(digits)} ${unit}`;
}

/** A row whose target is a `limit` on the ratio of two medians, or that it be `atLeast` so much. It may have none. */
export function ratioRow({ what, ours, beside, theirs, limit, atLeast, unit = 'ms', digits }) {
  const ratio = median(ours) / median(theirs);
  return {
    what: `${what} (n = ${grouped(ours.length)})`,
    figure: spread(ours, unit, digits),
    beside: `${beside}: ${spread(theirs, unit, digits)}`,
    ratio,
    ...(atLeast && { target: `at least ${atLeast}×`, met: ratio >= atLeast }),
    ...(limit && { target: `at most ${limit}×`, met: ratio <= limit }),
  };
}

/** A row whose target is that each of these counts is zero. */
export function noneRow(what, counts, beside) {
  const figure = Object.entries(counts).map(([name, count]) => `${grouped(count)} ${name}`);
  return { what, figure: figure.join(', '), beside, target: 'none', met: Object.values(counts).every((n) => n === 0) };
}

export function formatTable(rows) {
  const lines = rows.map(({ what, figure, beside = '', ratio, target = '', met }) => {
    const verdict = target === '' ? '' : met ? 'yes' : '**no**';
    return [what, figure, beside, ratio === undefined ? '' : `${ratio.toFixed(2)}×`, target, verdict];
  });
  const head = ['what', 'TokenFlow (median / p95)', 'beside', 'ratio', 'target', 'met'];
  return [head, head.map(() => '---'), ...lines].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}
