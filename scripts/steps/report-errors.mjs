import { StepError } from './command.mjs';

process.on('uncaughtException', (error) => {
  console.error(error instanceof StepError ? error.message : error);
  process.exit(1);
});
