/** An order being written: what the venue allows now, and whether the typing makes an order. */

import { decimal, parseUnits, typedNumber, units } from "../lib/decimal";
import { plural } from "../lib/format";
import { type OrderType, type Side, type Validity, venue } from "../lib/venue";
import type { Summary } from "../market/counters";
import { currentPrice } from "../market/parts";

export interface Draft {
  side: Side;
  type: OrderType;
  validity: Validity;
  price: string;
  stopPrice: string;
  quantity: string;
  expires: string;
  ownAccount: boolean;
  postOnly: boolean;
  displayQuantity: string;
}

export interface OrderRequest {
  counter: string;
  side: Side;
  type: OrderType;
  validity: Validity;
  quantity: number;
  price?: string;
  stop_price?: string;
  expires?: string;
  capacity: "customer" | "own";
  post_only?: boolean;
  display_quantity?: number;
}

export const hasPrice = (type: OrderType) => type === "limit" || type === "stop_limit";
export const hasStop = (type: OrderType) => type === "stop" || type === "stop_limit";

/** Which of the venue's options suit an order of this type and validity. */
export function optionsFor({ type, validity }: Draft) {
  const { post_only, iceberg } = venue().orders;
  const lasts = ["gtc", "day", "gtd"].includes(validity);
  return {
    postOnly: post_only && lasts && type === "limit",
    iceberg: iceberg && lasts && hasPrice(type),
  };
}

export function blankDraft(): Draft {
  const typed = { price: "", stopPrice: "", quantity: "", expires: "", displayQuantity: "" };
  const validity = venue().orders.validities[0] ?? "gtc";
  return { side: "buy", type: "limit", validity, ownAccount: false, postOnly: false, ...typed };
}

export function startingPrice(summary: Summary): string {
  return (summary.board === "buying_in" ? summary.best_bid : currentPrice(summary)) ?? "";
}

/** A price that was meant for buying is a bad one for selling, so a new side starts afresh. */
export function edited(draft: Draft, change: Partial<Draft>, summary: Summary): Draft {
  const turned = change.side !== undefined && change.side !== draft.side;
  return { ...draft, ...(turned && { price: startingPrice(summary), stopPrice: "" }), ...change };
}

export function typesNow({ status, board }: Summary): OrderType[] {
  if (status.mode === "at_last" || board === "buying_in") return ["limit"];
  return venue().schedule.phases[status.phase]?.types ?? venue().orders.types;
}

export function validitiesNow({ status, board }: Summary, type: OrderType): Validity[] {
  const call = status.mode === "call";
  const closing = venue().schedule.phases[status.phase]?.closing_auction;
  const auctioned = !hasStop(type) && board !== "buying_in";
  return venue().orders.validities.filter((validity) => {
    if (validity === "ioc" || validity === "fok") return !call || hasStop(type);
    if (validity === "on_open") return auctioned && call && !closing;
    return validity !== "on_close" || (auctioned && status.mode !== "at_last");
  });
}

export function tickAt({ board }: Summary, price: bigint): bigint {
  const { orders, settlement } = venue();
  const ticks = (board === "buying_in" && settlement.buying_in?.ticks) || orders.ticks;
  const band = ticks.findLast((each) => units(each.from) <= price) ?? ticks[0];
  return units(band?.tick ?? "1");
}

/** The next permitted price above or below, within the price limits. */
export function nextPrice(summary: Summary, from: bigint, direction: 1 | -1): string {
  const probe = direction > 0 ? from : from - 1n;
  const tick = tickAt(summary, probe);
  const next = probe - (probe % tick) + (direction > 0 ? tick : 0n);
  const { lower, upper } = summary.status;
  if (lower && next < units(lower)) return lower;
  if (upper && next > units(upper)) return upper;
  return decimal(next > 0n ? next : tick);
}

export function typedPrice(text: string): bigint | null {
  const amount = parseUnits(typedNumber(text));
  return amount !== null && amount > 0n ? amount : null;
}

/** Why `typedPrice` could not read it. `wanted` is "a price" or "an amount". */
export function whyUnread(text: string, wanted: string, example: string): string {
  const [number, { decimals }] = [typedNumber(text), venue().money];
  if (/^\d+,\d+$/.test(number) && decimals) return `Use a point for decimals, as in ${example}.`;
  if (/^\d+\.\d+$/.test(number) && parseUnits(number) === null) {
    return decimals ? `Use at most ${plural(decimals, "decimal")}.` : "Use no decimals.";
  }
  return `Enter ${wanted} such as ${example}.`;
}

export function examplePrice(): string {
  return decimal(units("12") + units(venue().orders.ticks.at(-1)?.tick ?? "0"));
}

export function typedQuantity(text: string): number | null {
  const digits = typedNumber(text);
  return /^\d{1,15}$/.test(digits) && Number(digits) > 0 ? Number(digits) : null;
}

export type Problems = Partial<Record<keyof Draft, string>>;

/** The order, or what is wrong with each field. The venue's own rules are left to its preview. */
export function readDraft(counter: string, draft: Draft): [OrderRequest | null, Problems] {
  const { side, type, validity } = draft;
  const problems: Problems = {};

  function readPrice(field: "price" | "stopPrice"): string | undefined {
    const amount = typedPrice(draft[field]);
    if (amount !== null) return decimal(amount);
    problems[field] = whyUnread(draft[field], "a price", examplePrice());
    return undefined;
  }

  const quantity = typedQuantity(draft.quantity);
  if (quantity === null) problems.quantity = "Enter a whole number of shares.";
  if (validity === "gtd" && !draft.expires) problems.expires = "Choose the last day.";
  const options = optionsFor(draft);
  const shown =
    options.iceberg && draft.displayQuantity ? typedQuantity(draft.displayQuantity) : undefined;
  if (shown === null) problems.displayQuantity = "Enter a whole number of shares, or nothing.";
  const order: OrderRequest = {
    counter,
    side,
    type,
    validity,
    quantity: quantity ?? 0,
    price: hasPrice(type) ? readPrice("price") : undefined,
    stop_price: hasStop(type) ? readPrice("stopPrice") : undefined,
    expires: validity === "gtd" ? draft.expires : undefined,
    capacity: draft.ownAccount ? "own" : "customer",
    post_only: (options.postOnly && draft.postOnly) || undefined,
    display_quantity: shown ?? undefined,
  };
  return [Object.keys(problems).length ? null : order, problems];
}
