/** The actions in an operator's words. The API describes them for programs, by their fields' names. */

import { words } from "../lib/format";

/** A label, and perhaps a hint. A key is a field's name, or "action.field" for one action alone. */
// biome-ignore format: a table reads best with a line for each row
const FIELDS: Record<string, [label: string, hint?: string]> = {
  activated: ["Has already accepted the terms, as on paper"],
  after: ["Shares after"],
  agree: ["Agree to it. Left unticked, it is declined"],
  all_classes: ["Also the issuer's other share classes"],
  allotted: ["Day the shares were allotted"],
  approve: ["Approve it. Left unticked, it is declined"],
  bank_balance: ["Balance on the bank's statement"],
  before: ["Shares before"],
  born: ["Date of birth"],
  buyer_costs: ["Buyer's other costs", "Third parties', such as stamp duty."],
  buyer_holds: ["How the buyer will hold the shares"],
  deposit_instructions: ["Trust account's bank details", "The bank, the account's name and number, and what reference to quote. Investors see this."],
  email: ["E-mail address"],
  ex_date: ["Ex-date", "Without one, it takes effect at once."],
  held: ["For every so many held"],
  held_at_hosting: ["Held when the counter was hosted"],
  holiday: ["Closed on this day"],
  indicative_price: ["Indicative price", "Shown, and used for price limits, until the first trade."],
  issuer: ["Issuer's code"],
  known_on: ["Day the issuer learnt of it"],
  lifted: ["Lift the limits altogether"],
  lower: ["Lowest price"],
  member: ["Is a member. Left unticked, they are removed"],
  new_issue: ["New issue, with first-day limits"],
  other_shares: ["Shares in classes that are not hosted"],
  paid: ["What they paid in all", "Their gain is counted from this, or else from today's price."],
  paid_here: ["The price is paid through the venue"],
  price_basis: ["The price is based on"],
  quantity: ["Shares"],
  rate: ["Rate", "In per cent."],
  rate_above: ["Rate for larger orders"],
  recovery_by: ["Expected to end by"],
  remove_totp: ["Also remove the authenticator"],
  return_pending: ["Return the shares that await registration, at their price"],
  seller_costs: ["Seller's other costs", "Third parties', such as stamp duty."],
  seller_held: ["How the seller held the shares"],
  support_contact: ["Support contact", "An e-mail address or a telephone number."],
  takings: ["Fees or costs"],
  terms: ["Terms", "Investors read these before they activate an account."],
  threshold: ["Larger orders start at", "An order's value."],
  unrestricted: ["Exempt from investor limits and reviews"],
  upper: ["Highest price"],
  year_end_month: ["Month in which the financial year ends", "From 1 to 12."],
  "change_fee.last_day": ["Last day", "After it the old fee returns."],
  "change_fee.name": ["Name of the fee"],
  "declare_rights.last_day": ["Last day to take them up"],
  "exempt_from_holds.exempt": ["Is exempt. Left unticked, the exemption ends"],
  "record_outside_trade.reference": ["Transfer form's reference", "Each is recorded once."],
  "register_holding.held": ["How the shares are held"],
  "register_issuer.account": ["Issuer's own account", "With which it signs in. It is opened if it is new."],
  "remove_holding.held": ["How the shares are held"],
  "remove_holding.held_at_hosting": ["Also take them off the holder's starting equity"],
  "set_promoter.promoter": ["Is a promoter. Left unticked, they no longer are"],
  "update_issuer.account": ["Issuer's own account"],
};

/** In place of a summary that names fields. */
// biome-ignore format: a table reads best with a line for each row
const SUMMARIES: Record<string, string> = {
  adopt_thresholds: "Put detector thresholds in force at once, over those of the profile and the settings file.",
  assign_alerts: "Give new alerts to an analyst or an operator, or to nobody.",
  change_fee: "Set a fee from a day. It replaces the fee of that name, or is added. Open orders keep the fees that they were entered under.",
  declare_rights: "Offer holders new shares to buy, in proportion to what they hold.",
  declare_split: "Split, merge or reduce the shares. For a split of one into two, enter 1 before and 2 after.",
  declare_stock_dividend: "Give holders new shares, in proportion to what they hold.",
  list_counter: "List a counter directly, with no issuer's file.",
  open_case: "Open a case on alerts that are in no open case. It is yours unless you name an owner.",
  post_news: "Publish material news on a counter's page.",
  post_report: "Publish a report on a counter's page.",
  record_outside_trade: "Record a trade made outside the venue: move the shares, and charge fees and costs.",
  register_issuer: "Open an issuer's file.",
  remove_holding: "Take free shares off the register: they were entered by mistake, redeemed or bought back.",
  resolve_error_trade: "Record a binding resolution of a trade that stays, with any payment that it orders. It is final.",
  set_dynamic_limits: "Set a counter's dynamic limits as a rate or an amount, or lift them, until a time. With none of these, the usual limits apply again.",
  set_static_limits: "Set a counter's price limits to a last day, or else until the next close. A limit that is left out is the usual one.",
};

/** The actions whose reason goes into a notice to everyone. */
// biome-ignore format: a list of names
const PUBLISHED = new Set([
  "announce_maintenance", "announce_outage", "announce_trading_hours", "cancel_corporate_action",
  "change_fee", "decide_halt_request", "declare_rights", "declare_split", "declare_stock_dividend",
  "dehost_counter", "halt_counter", "process_manually", "publish_terms", "record_manual_trade",
  "resume_counter", "resume_market", "set_dynamic_limits", "set_holiday", "set_indicative_price",
  "set_static_limits", "suspend_market",
]);
/** And those whose reason goes to the accounts concerned. */
// biome-ignore format: a list of names
const TOLD = new Set([
  "decide_direct_holding", "decline_order", "dismiss_error_report", "hold_order",
  "refuse_registration", "reject_deposit", "reject_withdrawal", "remove_holding", "remove_order",
  "remove_orders", "resolve_error_trade", "reverse_deposit", "reverse_trade", "void_deal",
  "withdraw_buying_in",
]);

export function summaryOf({ action, summary }: { action: string; summary: string }): string {
  return SUMMARIES[action] ?? summary.replace(/`(\w+)`/g, (_, name) => `“${fieldLabel(name)}”`);
}

export function fieldLabel(name: string, action = ""): string {
  return (
    (FIELDS[`${action}.${name}`] ?? FIELDS[name])?.[0] ?? words(name.replace(/_id$/, "_number"))
  );
}

export function fieldHint(name: string, action = ""): string | undefined {
  if (name !== "reason") return (FIELDS[`${action}.${name}`] ?? FIELDS[name])?.[1];
  if (PUBLISHED.has(action))
    return "It can be published to everyone, and is kept in the audit trail.";
  return TOLD.has(action)
    ? "Those concerned can read it, and it is kept in the audit trail."
    : "Kept in the audit trail.";
}

const CHOICES: Record<string, string> = {
  direct: "Directly, in their own name",
  ecf_price: "Crowdfunding price",
  nominee: "By the nominee",
  non_compliant: "Against the rules",
};

export const choiceLabel = (value: string) => CHOICES[value] ?? words(value);

/** Only where nothing is judged. A refusal, a halt or a correction needs its own reason. */
export const USUAL_REASONS: Record<string, string> = {
  activate_investor: "Accepted the terms on paper",
  answer_complaint: "The venue's answer",
  approve_withdrawal: "Paid from the trust account",
  confirm_deposit: "Seen on the bank statement",
  confirm_registration: "Confirmed by the registry",
  host_counter: "New listing",
  list_counter: "New listing",
  open_account: "New account",
  pay_out_takings: "Paid from the trust account",
  publish_notice: "For users' information",
  publish_terms: "The terms were brought up to date.",
  reconcile_trust_account: "Routine reconciliation",
  record_investment: "As on the primary market's records",
  record_outside_trade: "As on the transfer form",
  register_holding: "As on the issuer's register",
  register_investor: "New investor",
  register_issuer: "New issuer",
  set_contact_details: "Details brought up to date",
  set_issued_shares: "As on the issuer's register",
  set_promoter: "As declared by the issuer",
  update_investor: "Details brought up to date",
  update_issuer: "Details brought up to date",
};
