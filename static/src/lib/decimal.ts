/** Exact arithmetic on the wire's decimal strings. No amount ever passes through a float. */

import { venue } from "./venue";

const DECIMAL = /^(-?)(\d+)(?:\.(\d*))?$/;

/** An amount as a count of the venue's smallest unit, or null if it is not one. */
export function parseUnits(text: string): bigint | null {
  const { decimals } = venue().money;
  const [, sign, whole, written = ""] = DECIMAL.exec(text) ?? [];
  const fraction = written.replace(/0+$/, "");
  if (whole === undefined || fraction.length > decimals) return null;
  return BigInt(`${sign}${whole}${fraction.padEnd(decimals, "0")}`);
}

/** The same for an amount that the server wrote. */
export function units(text: string): bigint {
  const amount = parseUnits(text);
  if (amount === null) throw new RangeError(`${text} is not an amount of ${venue().currency}`);
  return amount;
}

/** Write a count of units as the server would. */
export function decimal(amount: bigint): string {
  if (amount < 0n) return `-${decimal(-amount)}`;
  const { decimals, shown_decimals } = venue().money;
  const digits = amount.toString().padStart(decimals + 1, "0");
  const point = digits.length - decimals;
  const fraction = digits.slice(point).replace(/0+$/, "").padEnd(shown_decimals, "0");
  return digits.slice(0, point) + (fraction && `.${fraction}`);
}

export function least(a: bigint, b: bigint): bigint {
  if (a < b) return a;
  return b;
}

/** Divide, rounding half away from zero. The divisor must be positive. */
export function divide(amount: bigint, by: bigint): bigint {
  return (2n * amount + (amount < 0n ? -by : by)) / (2n * by);
}

/**
 * What someone typed, without the currency symbol and thousands separators. A comma anywhere
 * else may be a decimal comma, so it is left in to be refused rather than guessed at.
 */
export function typedNumber(text: string): string {
  const bare = text.replace(venue().symbol.trim(), "").trim().replace(/^\./, "0.");
  const grouped = /^[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/.test(bare);
  return grouped ? bare.replaceAll(",", "") : bare;
}
