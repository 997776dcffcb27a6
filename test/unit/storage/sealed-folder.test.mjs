import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { copyFileSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { listsOnly } from '../../../src/storage/record.ts';
import { SealedFolder } from '../../../src/storage/sealed-folder.ts';
import { assertPrivate } from '../../support/platform.mjs';
import { useScratch } from '../../support/scratch.mjs';
import { interceptDisk } from '../../support/window-disk.mjs';

describe('the sealed folder', () => {
  const note = (revision, item) => ({ version: 1, revision, value: { kind: 'note', items: [item] } });
  const scratch = useScratch();
  let folder, file;

  beforeEach(() => {
    folder = new SealedFolder(scratch(), randomBytes(32), listsOnly());
    folder.list();
    folder.create('note-a', note(1, 'first'));
    file = join(folder.path, 'note-a.1.sealed');
  });

  it('never writes over a revision', () => {
    assert.equal(folder.create('note-a', note(1, 'second')), false);
    assert.deepEqual(folder.read('note-a', 1), note(1, 'first'));
    assert.deepEqual(readdirSync(folder.path), ['note-a.1.sealed']);
  });

  it('does the same on a file system with no hard links', () => {
    const restore = interceptDisk((name, _, proceed) => {
      if (name !== 'linkSync') return proceed();
      throw Object.assign(new Error('not supported'), { code: 'EPERM' });
    });
    try {
      assert.deepEqual([1, 2].map((revision) => folder.create('note-a', note(revision, 'second'))), [false, true]);
    } finally {
      restore();
    }
    assert.deepEqual(folder.read('note-a', 2), note(2, 'second'));
  });

  it('notices any changed byte after the header, and any cut', () => {
    const bytes = readFileSync(file);
    for (let at = bytes.indexOf('\n') + 1; at < bytes.length; at++) {
      for (const damaged of [bytes.with(at, bytes[at] ^ 1), bytes.subarray(0, at)]) {
        writeFileSync(file, damaged);
        assert.equal(folder.read('note-a', 1), 'damaged');
      }
    }
  });

  it('does not take an old file under a newer name', () => {
    copyFileSync(file, join(folder.path, 'note-a.2.sealed'));
    assert.equal(folder.read('note-a', 2), 'damaged');
  });

  it('is private to its user', () => {
    assertPrivate(folder.path, file);
  });
});
