/** What went wrong, as a form's reader would put it. The API words its refusals for programs. */

import { words } from "./format";
import { session } from "./session";
import { date } from "./time";

/** A fault in one field of a form, written as the API writes one: "amount: must be above 0". */
export class FieldError extends Error {
  constructor(field: string, problem: string) {
    super(`${field}: ${problem}`);
  }
}

export interface Problem {
  /** The API's name for the field at fault, if there is one. */
  field?: string;
  text: string;
}

/** Codes that refusals quote. Others are left alone, as they may be names that a user chose. */
const CODES: Record<string, string> = {
  bank_reference: "bank reference",
  client_order_id: "order reference",
  display_quantity: "shown quantity",
  ecf_price: "ECF price",
  first_day: "the first day",
  fok: "all-or-nothing",
  funding_round: "funding round",
  gtc: "until-cancelled",
  gtd: "until-a-date",
  ioc: "now-or-cancel",
  issuer_email: "an e-mail address",
  last_day: "the last day",
  market_to_limit: "market-to-limit",
  on_close: "closing-auction-only",
  on_open: "opening-auction-only",
  post_only: "post-only",
  rate_above: "the rate above it",
  secondary_trade: "secondary trade",
  stop_limit: "stop-limit",
  stop_price: "stop price",
  trading_days: "trading days",
  valuation_report: "valuation report",
};

/** The API speaks of JSON's types, and of bids and asks, where a form says neither. */
const PHRASES: [RegExp, string][] = [
  [/^must be a string(, in quotes:)? /, "must be "],
  [/(?<=from \d+) to 1(,000){5}/, " up"],
  [/(?<=in the [a-z]+)_(?=[a-z_]+ phase)/, "-"],
  [/^This (bid|ask) /, "This order "],
  [/^Your asks /, "Your orders "],
  [/ available: \D*0[.0]* is reserved and \D*0[.0]* is pending/, " available"],
  [/"([\d.%]+)"/g, "$1"],
];

/** The field at fault in refusals that do not start with its name, by their code. */
const FIELDS: Record<string, string> = {
  account_exists: "account",
  already_resolved: "trade_id",
  already_reversed: "trade_id",
  counter_exists: "counter",
  insufficient_cash: "amount",
  insufficient_shares: "quantity",
  invalid_amount: "amount",
  investor_exists: "account",
  issuer_exists: "issuer",
  not_entitled: "quantity",
  order_not_held: "order_id",
  unknown_counter: "counter",
  unknown_issuer: "issuer",
};

export function plainly(message: string): string {
  const own = `${session.value?.account} has `;
  const said = PHRASES.reduce((text, [phrase, plain]) => text.replace(phrase, plain), message);
  if (said.startsWith(own)) return `You have ${said.slice(own.length)}`;
  return said.replace(`, and ${own}`, ", and you have ");
}

/** "unknown_withdrawal" is about the withdrawal's number. */
function fieldOf(code: string): string | undefined {
  return FIELDS[code] ?? (code.startsWith("unknown_") ? `${code.slice(8)}_id` : undefined);
}

export function problemOf(message: string, code = ""): Problem {
  const [, field = fieldOf(code), rest = message] =
    /^([a-z_]+(?:\[\d+\]\.[a-z_]+)?): (.*)/s.exec(message) ?? [];
  const text = plainly(rest)
    .replace(/(?<= )[a-z_]+(?=[ ,.]|$)/g, (word) =>
      Object.hasOwn(CODES, word) ? (CODES[word] as string) : word,
    )
    .replace(/(?<= )\d{4}-\d\d-\d\d(?=[,.]|$| [a-z])/g, (day) =>
      Number.isNaN(Date.parse(day)) ? day : date(day),
    );
  return { field, text: field ? text.replace(/[^.?!]$/, "$&.") : text };
}

/** The problem as a sentence. One that lacks a subject gets `label`, or else its field's name. */
export function sentence({ field, text }: Problem, label?: string): string {
  if (!field) return text;
  const name = label ?? words(field.replace(/^.*\./, "").replace(/_id$/, "_number"));
  if (/^(must|is|may|needs) /.test(text)) return `${name} ${text}`;
  // A name that a user chose may come first, and keeps its case.
  return /^(a|an|the|this|it|you|users|give|only|under|no|that) /.test(text)
    ? text.charAt(0).toUpperCase() + text.slice(1)
    : text;
}
