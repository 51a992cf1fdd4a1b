/** Amounts and names as people read them. */

import { decimal, divide, units } from "./decimal";
import { venue } from "./venue";

export type Amount = string | bigint;

export const NONE = "–";

function grouped(text: string): string {
  return text.replace(/\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));
}

/** "1,234.50" */
export function price(amount: Amount | null | undefined): string {
  if (amount === null || amount === undefined) return NONE;
  return grouped(typeof amount === "string" ? amount : decimal(amount)).replace("-", "−");
}

/** "RM1,234.50" */
export function money(amount: Amount | null | undefined): string {
  const symbol = (venue().symbol || `${venue().currency} `).replace(" ", "\u00a0");
  return price(amount).replace(/\d/, (digit) => symbol + digit);
}

/** "+RM12.00" or "−RM12.00" */
export function signedMoney(amount: Amount): string {
  const positive = (typeof amount === "string" ? units(amount) : amount) > 0n;
  return (positive ? "+" : "") + money(amount);
}

/** "12,000" */
export function count(quantity: number | null | undefined): string {
  return quantity === null || quantity === undefined ? NONE : grouped(String(quantity));
}

/** "1 share", "1,200 shares" */
export function plural(quantity: number, noun: string): string {
  return `${count(quantity)} ${noun}${quantity === 1 ? "" : "s"}`;
}

export function shares(quantity: number): string {
  return plural(quantity, "share");
}

/** The size of `part` against a positive `whole`, without its sign: "2.50%". */
export function percent(part: bigint, whole: bigint): string {
  const hundredths = divide((part < 0n ? -part : part) * 10_000n, whole);
  return `${grouped(String(hundredths / 100n))}.${String(hundredths % 100n).padStart(2, "0")}%`;
}

/** "pump_and_dump" becomes "Pump and dump". */
export function words(name: string): string {
  return name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");
}
