const { writeFileSync } = require('node:fs');
const { reporters } = require('mocha');

/** Why a test, or a suite around it, cannot apply to this platform (see test/support/platform.mjs). */
const reasonOf = (test) => test && (test.notApplicable ?? reasonOf(test.parent));

/** Mocha's usual output, and the counts in a file for scripts/test.mjs to add up. */
module.exports = class CountingReporter extends reporters.Spec {
  constructor(runner, options) {
    super(runner, options);
    const reasons = [];
    runner.on('pending', (test) => reasonOf(test) && reasons.push(reasonOf(test)));
    const failed = [];
    runner.on('fail', (test, error) => failed.push(`${test.fullTitle()}\n${String(error.stack).slice(0, 800)}`));
    // Errors can still arrive after the last test.
    const counts = () => JSON.stringify({ ...runner.stats, reasons, failed });
    process.on('exit', () => writeFileSync(process.env.TOKENFLOW_COUNTS, counts()));
  }
};
