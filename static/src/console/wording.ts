/** The actions' fields in an operator's words, and the reasons that routine actions offer. */

import { words } from "../lib/format";

/** A label, and perhaps a hint. */
const FIELDS: Record<string, [label: string, hint?: string]> = {
  all_classes: ["Also the issuer's other share classes"],
  allotted: ["Day the shares were allotted"],
  born: ["Date of birth"],
  deposit_instructions: [
    "Trust account's bank details",
    "The bank, the account's name and number, and what reference to quote. Investors see this.",
  ],
  email: ["E-mail address"],
  held: ["How the shares are held"],
  held_at_hosting: ["Held when the counter was hosted"],
  holiday: ["Closed on this day"],
  indicative_price: [
    "Indicative price",
    "Shown, and used for price limits, until the first trade.",
  ],
  issuer: ["Issuer's code"],
  new_issue: ["New issue, with first-day limits"],
  other_shares: ["Shares in classes that are not hosted"],
  paid: ["What they paid in all", "Their gain is counted from this, or else from today's price."],
  paid_here: ["The price is paid through the venue"],
  price_basis: ["The price is based on"],
  quantity: ["Shares"],
  reason: ["Reason", "Kept in the audit trail."],
  remove_totp: ["Also remove the authenticator"],
  support_contact: ["Support contact", "An e-mail address or a telephone number."],
  terms: ["Terms", "Investors read these before they activate an account."],
  unrestricted: ["Exempt from investor limits and reviews"],
  activated: ["Has already accepted the terms, as on paper"],
  year_end_month: ["Month in which the financial year ends", "From 1 to 12."],
};

export const fieldLabel = (name: string) =>
  FIELDS[name]?.[0] ?? words(name.replace(/_id$/, "_number"));
export const fieldHint = (name: string) => FIELDS[name]?.[1];

const CHOICES: Record<string, string> = {
  direct: "Directly, in their own name",
  ecf_price: "The crowdfunding price",
  nominee: "By the nominee",
};

export const choiceLabel = (value: string) => CHOICES[value] ?? words(value);

/** Only where nothing is judged. A refusal, a halt or a correction needs its own reason. */
export const USUAL_REASONS: Record<string, string> = {
  activate_investor: "Accepted the terms on paper",
  approve_withdrawal: "Paid from the trust account",
  confirm_deposit: "Seen on the bank statement",
  confirm_registration: "Confirmed by the registry",
  host_counter: "New listing",
  list_counter: "New listing",
  open_account: "New account",
  pay_out_takings: "Paid from the trust account",
  publish_notice: "For users' information",
  publish_terms: "The venue's terms were brought up to date",
  reconcile_trust_account: "Routine reconciliation",
  record_investment: "As on the primary market's records",
  register_holding: "As on the issuer's register",
  register_investor: "New investor",
  register_issuer: "New issuer",
  set_contact_details: "Details brought up to date",
  set_issued_shares: "As on the issuer's register",
  update_investor: "Details brought up to date",
  update_issuer: "Details brought up to date",
};
