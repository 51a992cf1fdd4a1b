/** What the surveillance routes give. */

import type { Side } from "../lib/venue";

export interface Alert {
  alert_id: number;
  revision: number;
  detector: string;
  pattern: string;
  counter: string;
  time: string;
  updated: string;
  accounts: string[];
  score: number;
  reason: string;
  closed: boolean;
  status: "new" | "in_case" | "resolved";
  case_id: number | null;
  owner: string | null;
  disposition: string | null;
  assignee: string | null;
  dismissed: boolean;
}

export interface TradeEvidence {
  time: string;
  trade_id: number;
  price: string;
  quantity: string;
  buyer: string;
  seller: string;
  reversed?: boolean;
}

export interface OrderEvidence {
  time: string;
  order_id: number;
  account: string;
  /** Null for an order that met one of its own account. */
  side: Side | null;
  price: string;
  quantity: string;
  ended: string;
}

export interface Edge {
  seller: string;
  buyer: string;
  trades: number;
  quantity: string | number;
}

export interface Evidence {
  start: string;
  end: string;
  figures: Record<string, number>;
  trades: TradeEvidence[];
  orders: OrderEvidence[];
  edges: Edge[];
  elsewhere: (TradeEvidence & { counter: string })[];
  gains: { account: string; quantity: string; bought_at: string; sold_at: string; gain: string }[];
  disclosures: { time: string; title: string }[];
}

export interface AlertFile extends Alert {
  evidence: Evidence;
  trail: Activity[];
}

export interface Activity {
  time: string;
  actor: string;
  action: string;
  text: string;
  case_id: number | null;
  account: string | null;
  counter: string | null;
}

export interface Case {
  case_id: number;
  title: string;
  owner: string;
  opened: string;
  closed: string | null;
  source: string;
  disposition: string | null;
}

export interface CaseFile extends Case {
  grounds: {
    source: string;
    details: string;
    complaint_id: number | null;
    counter: string | null;
    start: string | null;
    end: string | null;
  };
  attached: { accounts: string[]; orders: number[]; trades: number[] };
  alerts: Alert[];
  trail: Activity[];
}

export interface Hold {
  account: string;
  since: string;
  actor: string;
  reason: string;
  alert_id: number | null;
}

export interface Order {
  order_id: number;
  time: string;
  counter: string;
  side: Side;
  price: string | null;
  quantity: number;
}

export interface PastOrder extends Order {
  account: string;
  filled: number;
  status: string;
  updated: string;
}

export interface PastTrade {
  trade_id: number;
  time: string;
  counter: string;
  price: string;
  quantity: number;
  value: string;
  buyer: string;
  seller: string;
  reversed: string | null;
}

export type PastRecord = PastOrder | PastTrade;

export interface AccountFile {
  account: string;
  name: string;
  status: string;
  hold: Hold | null;
  exempt: boolean;
  owner: string | null;
  linked: string[];
  held_orders: Order[];
  activity: Activity[];
}

export interface Overview {
  new_alerts: number;
  new_high_alerts: number;
  high_score: number;
  open_cases: number;
  hold_score: number | null;
  holds: Hold[];
  owners: Record<string, string[]>;
  staff: string[];
  detector_names: string[];
  patterns: string[];
  pattern_titles: Record<string, string>;
  detectors: {
    running: boolean;
    batches_behind: number;
    failures: { time: string; detector: string; counter: string; error: string }[];
  };
}

export interface PastLevel {
  price: string;
  quantity: number;
  accounts: Record<string, number>;
}

export interface BookStep {
  step: number;
  time: string;
  kind: "placed" | "traded" | "amended" | "cancelled" | "held";
  order_id: number;
  account: string;
  side: Side | null;
  price: string | null;
  quantity: number | null;
  counterparty: string | null;
}

export interface PastBook {
  step: number;
  last_step: number;
  bids: PastLevel[];
  asks: PastLevel[];
  steps: BookStep[];
}

export interface Prices {
  before: string | null;
  points: { time: string; price: string; low: string; high: string; quantity: number }[];
}
