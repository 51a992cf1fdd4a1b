/** A case's report as the API gives it, and what of it is marked on a counter's chart. */

import type { Marks } from "../EvidenceChart";
import type { AlertFile, CaseFile, Edge, PastOrder, PastTrade, Prices } from "../types";

export interface Dealings {
  account: string;
  bought: number;
  bought_value: string;
  sold: number;
  sold_value: string;
  gain: string;
}

export interface CaseReport {
  time: string;
  case: CaseFile;
  story: string[];
  accounts: { account: string; name: string }[];
  alerts: AlertFile[];
  charts: {
    counter: string;
    name: string;
    start: string;
    end: string;
    prices: Prices;
    flows: Edge[];
    dealings: Dealings[];
  }[];
  orders: PastOrder[];
  trades: PastTrade[];
  seal: {
    time: string;
    recipient: string;
    fingerprint: string;
    batch: number;
    hash: string;
    current: boolean;
  } | null;
}

export function marksOf(report: CaseReport, counter: string): Marks {
  const here = <T extends { counter: string }>(rows: T[]) =>
    rows.filter((row) => row.counter === counter);
  const alerts = here(report.alerts);
  return {
    trades: here(report.trades).map((trade) => ({
      ...trade,
      quantity: `${trade.quantity}`,
      reversed: trade.reversed !== null,
    })),
    orders: here(report.orders).flatMap(({ price, ...order }) =>
      price === null
        ? []
        : {
            ...order,
            price,
            quantity: `${order.quantity}`,
            ended: order.status === "cancelled" ? order.updated : null,
          },
    ),
    disclosures: alerts.flatMap((alert) => alert.evidence.disclosures),
    episodes: alerts.map((alert) => alert.evidence),
  };
}
