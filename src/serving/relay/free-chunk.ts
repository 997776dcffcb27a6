/** Smaller ones cost little. */
const SMALLEST_FREED = 4096;

export function isWorthFreeing({ length, buffer }: Buffer): boolean {
  // The pool that all of Node's small buffers share must stay.
  const mayBePooled = length < Buffer.poolSize / 2 && length < buffer.byteLength;
  return length >= SMALLEST_FREED && !mayBePooled;
}

/**
 * Gives back the memory under a chunk of a socket, which nothing may use any more. Left to the garbage collector, the
 * chunks of a large body pile up to 80 MB, and each collection stops the whole extension host.
 */
export function freeChunk(chunk: Buffer): void {
  if (isWorthFreeing(chunk) && chunk.buffer instanceof ArrayBuffer) chunk.buffer.transfer(0);
}
