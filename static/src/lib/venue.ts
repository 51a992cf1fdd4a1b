/** The venue's rules, loaded once before the first page is drawn. */

import { Store } from "./store";

export type Side = "buy" | "sell";
export type OrderType = "limit" | "market" | "market_to_limit" | "stop" | "stop_limit";
export type Validity = "gtc" | "day" | "gtd" | "ioc" | "fok" | "on_open" | "on_close";
export type Mode = "closed" | "call" | "continuous" | "at_last";

export interface TickBand {
  from: string;
  tick: string;
}

export interface Phase {
  mode: Mode;
  label: string;
  types: OrderType[] | null;
  closing_auction: boolean;
}

export interface Charge {
  name: string;
  payer: Side | "both";
  tiers: { from: string; rate: string }[];
  minimum: string;
  maximum: string | null;
  first_day: string | null;
  last_day: string | null;
}

export interface Venue {
  name: string;
  title: string;
  currency: string;
  symbol: string;
  money: { decimals: number; shown_decimals: number };
  schedule: {
    timezone: string;
    phases: Record<string, Phase>;
    days: { on: string[]; phases: Record<string, string> }[];
    reset: { on: string; at: string } | null;
  };
  orders: {
    ticks: TickBand[];
    lot: number;
    odd_lots: boolean;
    max_quantity: number;
    types: OrderType[];
    validities: Validity[];
    gtd_days: number;
    amendment: boolean;
    post_only: boolean;
    iceberg: boolean;
    market_remainder: "cancel" | "rest";
  };
  auction: { method: string; limit_rounds: number[] };
  fees: Charge[];
  settlement: { days: number; resale: boolean; buying_in: { ticks: TickBand[] } | null };
  office: {
    issuer_halt_days: number;
    register: { nominee: string; registry: string; registration_days: number } | null;
    error_trades: { report_hours: number; report_fee: string };
    complaints: { answer_business_days: number };
  };
  time: string;
  simulated: boolean;
  rehearsal: boolean;
  private_market_data: boolean;
  setup_pending: boolean;
}

export const loadedVenue = new Store<Venue | null>(null);

export function venue(): Venue {
  if (!loadedVenue.value) throw new Error("The venue has not been loaded yet.");
  return loadedVenue.value;
}
