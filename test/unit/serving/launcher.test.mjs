import assert from 'node:assert/strict';
import { readFileSync, statSync } from 'node:fs';
import { writeLaunchers } from '../../../src/serving/command-line/launcher.ts';
import { useScratch } from '../../support/scratch.mjs';

describe('the launchers for Windows', () => {
  const at = useScratch();

  it("name the user's folder by a variable, keep a percent sign, and are not written again", () => {
    const home = 'C:\\Users\\José';
    const paths = { runtime: 'D:\\100% Code\\Code.exe', program: `${home}\\.vscode\\cli.cjs` };
    const installation = { folder: at(), platform: 'win32', home, ...paths };
    writeLaunchers(installation);
    const batch = readFileSync(at('bin', 'tokenflow.cmd'), 'utf8');
    assert.ok(
      batch.includes('\r\n"D:\\100%% Code\\Code.exe" "%USERPROFILE%\\.vscode\\cli.cjs" "%~dp0.." %*\r\n'),
      batch,
    );
    assert.match(readFileSync(at('bin', 'tokenflow'), 'utf8'), /^runtime='D:\/100% Code\/Code\.exe'$/m);

    const { ino } = statSync(at('bin', 'tokenflow.cmd'));
    writeLaunchers(installation);
    assert.equal(statSync(at('bin', 'tokenflow.cmd')).ino, ino);
  });
});
