/** A copy of one counter's book, checked against the server's checksum after every message. */

import { units } from "../lib/decimal";
import type { Level } from "../ui";

const CHECKSUM_LEVELS = 10;

export interface DepthMessage {
  type: "snapshot" | "update";
  bids: Level[];
  asks: Level[];
  checksum: number;
}

const CRC_TABLE = Uint32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? 0xedb88320 ^ (crc >>> 1) : crc >>> 1;
  return crc;
});

function crc32(ascii: string): number {
  let crc = ~0;
  for (let index = 0; index < ascii.length; index++) {
    crc = (CRC_TABLE[(crc ^ ascii.charCodeAt(index)) & 0xff] ?? 0) ^ (crc >>> 8);
  }
  return ~crc >>> 0;
}

class BookSide {
  /** Best first. */
  levels: Level[] = [];
  private ranks: bigint[] = [];

  constructor(private readonly sign: bigint) {}

  replace(levels: Level[]): void {
    this.levels = [...levels];
    this.ranks = levels.map(([price]) => this.sign * units(price));
  }

  change(level: Level): void {
    const rank = this.sign * units(level[0]);
    let [low, high] = [0, this.ranks.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((this.ranks[middle] ?? 0n) < rank) low = middle + 1;
      else high = middle;
    }
    const existing = this.ranks[low] === rank ? 1 : 0;
    this.ranks.splice(low, existing, ...(level[1] ? [rank] : []));
    this.levels.splice(low, existing, ...(level[1] ? [level] : []));
  }

  checksumText(): string {
    const best = this.levels.slice(0, CHECKSUM_LEVELS);
    return best.map(([price, quantity]) => `${price}:${quantity}`).join(",");
  }
}

export class Book {
  readonly bids = new BookSide(-1n);
  readonly asks = new BookSide(1n);
  /** False before the first snapshot, and from a wrong checksum until the next. */
  verified = false;

  apply(message: DepthMessage): void {
    for (const side of ["bids", "asks"] as const) {
      if (message.type === "snapshot") this[side].replace(message[side]);
      else for (const level of message[side]) this[side].change(level);
    }
    const text = `${this.bids.checksumText()}|${this.asks.checksumText()}`;
    this.verified = crc32(text) === message.checksum;
  }
}
