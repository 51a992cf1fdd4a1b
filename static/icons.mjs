// src/icon.svg's mark as a PNG, which a phone's home screen needs. It fills the square, and the
// phone rounds the corners.

import { crc32, deflateSync } from "node:zlib";

const BLUE = [0x43, 0x61, 0xee];
// In the SVG's 32 units.
const STROKES = [
  [11, 8, 11, 24],
  [22, 9, 15, 16],
  [15, 16, 22, 23],
];
const HALF_WIDTH = 1.7;

function distance(x, y, [x1, y1, x2, y2]) {
  const [dx, dy] = [x2 - x1, y2 - y1];
  const along = Math.max(0, Math.min(1, ((x - x1) * dx + (y - y1) * dy) / (dx * dx + dy * dy)));
  return Math.hypot(x - x1 - along * dx, y - y1 - along * dy);
}

function chunk(type, data) {
  const bytes = Buffer.alloc(data.length + 12);
  bytes.writeUInt32BE(data.length);
  bytes.write(type, 4);
  data.copy(bytes, 8);
  bytes.writeUInt32BE(crc32(bytes.subarray(4, -4)), data.length + 8);
  return bytes;
}

export function icon(size) {
  const scale = size / 32;
  // Each row starts with a 0, for no filter.
  const rowBytes = 1 + 3 * size;
  const pixels = Buffer.alloc(size * rowBytes);
  for (let y = 0; y < size; y++) {
    for (let x = 0; x < size; x++) {
      const away = Math.min(
        ...STROKES.map((s) => distance((x + 0.5) / scale, (y + 0.5) / scale, s)),
      );
      const white = Math.max(0, Math.min(1, (HALF_WIDTH - away) * scale + 0.5));
      pixels.set(
        BLUE.map((part) => part + (255 - part) * white),
        y * rowBytes + 1 + 3 * x,
      );
    }
  }
  // Width, height, and then 8 bits for each of red, green and blue.
  const header = Buffer.from([0, 0, 0, 0, 0, 0, 0, 0, 8, 2, 0, 0, 0]);
  header.writeUInt32BE(size);
  header.writeUInt32BE(size, 4);
  return Buffer.concat([
    Buffer.from("\x89PNG\r\n\x1a\n", "latin1"),
    chunk("IHDR", header),
    chunk("IDAT", deflateSync(pixels)),
    chunk("IEND", Buffer.alloc(0)),
  ]);
}
