/** The signed-in trader's live orders and balances, from the private channel. */

import { units } from "../lib/decimal";
import { subscribe } from "../lib/feed";
import { session } from "../lib/session";
import { Store } from "../lib/store";
import type { OrderType, Side, Validity } from "../lib/venue";
import { checkOwnNotices, type Notice, noteNotice } from "../market/notices";
import { toast } from "../ui";
import { describeTrade, explainCause } from "./terms";

export interface Order {
  order_id: number;
  client_order_id: string;
  counter: string;
  side: Side;
  type: OrderType;
  validity: Validity;
  price: string | null;
  stop_price: string | null;
  expires: string | null;
  post_only: boolean;
  display_quantity: number | null;
  quantity: number;
  filled: number;
  remaining: number;
  value: string;
  fee: string;
  status: "open" | "waiting" | "held" | "filled" | "cancelled";
  reason: string | null;
  time: string;
}

export interface Fill {
  trade_id: number;
  order_id: number;
  time: string;
  counter: string;
  side: Side;
  price: string;
  quantity: number;
  fee: string;
  reversed?: boolean;
}

export interface Cash {
  total: string;
  reserved: string;
  pending: string;
  available: string;
  debt: string;
}

export interface Holding {
  security: string;
  total: number;
  reserved: number;
  pending: number;
  available: number;
  cost: string;
}

export interface Account {
  status: string;
  cash: Cash;
  orders: Map<number, Order>;
  holdings: Map<string, Holding>;
}

interface AccountMessage {
  type: "snapshot" | "update";
  status: string | null;
  cash: Cash | null;
  orders: Order[];
  holdings: Holding[];
  fills?: Fill[];
  notices?: Notice[];
}

/** Null for anyone but a trader, and until the first snapshot. */
export const account = new Store<Account | null>(null);
/** Counts changes, slowly enough that lists fetched over HTTP can follow it. */
export const accountVersion = new Store(0);

export function refetchAccount(): void {
  accountVersion.set(accountVersion.value + 1);
}

/** Say what happened to orders that were already standing. The ticket speaks for new ones. */
function announce(message: AccountMessage, before: Account): void {
  for (const order of message.orders) {
    const old = before.orders.get(order.order_id);
    if (!old) continue;
    const { counter, side, filled, status, reason } = order;
    if (filled > old.filled) {
      const fills = message.fills?.filter((fill) => fill.order_id === order.order_id) ?? [];
      const mixed = fills.some((fill) => fill.price !== fills[0]?.price);
      const value = units(order.value) - units(old.value);
      toast(describeTrade(side, counter, filled - old.filled, value, mixed));
    }
    if (status !== old.status && reason && reason !== "requested") {
      const fate = status === "held" ? "is held for review" : `was ${status}`;
      const which = filled ? "The rest of your" : "Your";
      toast(`${which} order to ${side} ${counter} ${fate}. ${explainCause(reason)}`, "warn");
    }
  }
}

function receive(message: AccountMessage): void {
  if (message.type === "snapshot") {
    const { status, cash } = message as unknown as Account;
    account.value = { status, cash, orders: new Map(), holdings: new Map() };
  }
  const state = account.value;
  if (!state) return;
  announce(message, state);
  state.status = message.status ?? state.status;
  state.cash = message.cash ?? state.cash;
  for (const order of message.orders) {
    const ended = order.status === "filled" || order.status === "cancelled";
    if (ended) state.orders.delete(order.order_id);
    else state.orders.set(order.order_id, order);
  }
  for (const holding of message.holdings) state.holdings.set(holding.security, holding);
  account.touch();
  accountVersion.value++;
  accountVersion.notifySoon();
}

export function followAccount(): void {
  let stop: (() => void) | undefined;
  function restart() {
    stop?.();
    account.set(null);
    const role = session.value?.role;
    // Staff and issuers have no balances, but their notices come on the same channel.
    stop =
      role &&
      subscribe<AccountMessage>({ channel: "account" }, (message) => {
        if (message.type === "snapshot") checkOwnNotices();
        for (const notice of message.notices ?? []) {
          noteNotice(notice);
          if (notice.kind === "price_alert") toast(`Price alert: ${notice.subject}.`, "accent");
        }
        if (role === "trader") receive(message);
      });
  }
  restart();
  session.listen(restart);
}
