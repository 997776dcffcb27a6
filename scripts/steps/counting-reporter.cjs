const { writeFileSync } = require('node:fs');
const { reporters } = require('mocha');

/** Mocha's usual output, and the counts in a file for scripts/test.mjs to add up. */
module.exports = class CountingReporter extends reporters.Spec {
  constructor(runner, options) {
    super(runner, options);
    // Errors can still arrive after the last test.
    process.on('exit', () => writeFileSync(process.env.TOKENFLOW_COUNTS, JSON.stringify(runner.stats)));
  }
};
