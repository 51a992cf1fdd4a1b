/** What an order would cost, as the venue itself works it out. */

import { useEffect, useRef, useState } from "preact/hooks";
import { accountVersion } from "../account/state";
import { units } from "../lib/decimal";
import { reconnections } from "../lib/feed";
import { count, money, percent } from "../lib/format";
import { act, messageOf, post } from "../lib/http";
import { type Problem, problemOf } from "../lib/problems";
import { useStore } from "../lib/store";
import { useNow } from "../lib/time";
import type { Side } from "../lib/venue";
import { Banner, type Fact, Facts } from "../ui";
import type { OrderRequest } from "./draft";

const TYPING_PAUSE_MS = 200;
/** The book moves, so a preview that is in view is fetched again this often. */
const FRESH_MS = 2000;
/** Fees above this part of an order's value get a warning. */
const HEAVY_FEE_PERCENT = 5n;

export interface Preview {
  counter: string;
  quantity: number;
  value: string;
  estimated: boolean;
  fees: { name: string; amount: string }[];
  fee: string;
  total: string;
  cash_left: string;
  debt_left: string;
  shares_left: number;
  limit_left: string | null;
  refusal: { code: string; message: string } | null;
  filled: number;
  filled_value: string;
  worst_price: string | null;
  reason: string | null;
}

export function fetchPreview(order: OrderRequest): Promise<Preview> {
  return post<Preview>("/orders/preview", order);
}

/** The venue reviews each order that its price limits stop, though this one is never sent. */
export function noteIfBlocked(order: OrderRequest, { refusal }: Preview, amends?: number): void {
  if (refusal?.code !== "outside_price_limits") return;
  const { counter, side, quantity } = order;
  const price = refusal.message.startsWith("stop_price") ? order.stop_price : order.price;
  // The trader already sees the refusal, and can do nothing about a failure here.
  act("note_blocked_order", { counter, side, price, quantity, amends }).catch(() => {});
}

export function useFreshness(): number {
  const beat = Math.floor(useNow() / FRESH_MS);
  return document.hidden ? 0 : beat;
}

/** The preview of the order as it is now typed, and nothing while that is being fetched. */
export function usePreview(order: OrderRequest | null, phase: string) {
  const key = JSON.stringify(order);
  const [result, setResult] = useState<{ key?: string; preview?: Preview; problem?: Problem }>({});
  const asked = useRef(0);
  const answered = useRef(0);

  /** Ask at once. A failure is shown as the `problem`. */
  async function refresh(): Promise<Preview | undefined> {
    if (!order) return undefined;
    const turn = ++asked.current;
    const found: { preview?: Preview; problem?: string } = await fetchPreview(order).then(
      (preview) => ({ preview, problem: preview.refusal?.message }),
      (error) => ({ problem: messageOf(error) }),
    );
    const problem = found.problem ? problemOf(found.problem) : undefined;
    if (turn > answered.current) setResult({ key, preview: found.preview, problem });
    answered.current = Math.max(answered.current, turn);
    return found.preview;
  }

  useEffect(() => {
    const timer = setTimeout(refresh, TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [key, phase, useFreshness(), useStore(accountVersion), useStore(reconnections)]);
  return { ...(result.key === key ? result : {}), refresh };
}

export function Costs({ preview, side }: { preview?: Preview; side: Side }) {
  const about = preview?.estimated ? "about " : "";
  const buying = side === "buy";
  const total = units(preview?.total ?? "0");
  // Nothing follows from a sale of shares that are not there.
  const after = preview?.refusal && preview.shares_left < 0 ? undefined : preview;
  const left = (amount: string) => (
    <span class={units(amount) < 0n ? "down" : undefined}>{money(amount)}</span>
  );
  const fees: Fact[] = preview?.fees.length
    ? preview.fees.map(({ name, amount }) => [name, money(amount)])
    : [["Fees", money(preview?.fee)]];
  return (
    <Facts
      items={[
        ["Value", about + money(preview?.value)],
        ...fees,
        total < 0n
          ? [
              "You pay",
              <strong key="total" class="down">
                {about + money(-total)}
              </strong>,
            ]
          : [
              buying ? "You pay" : "You receive",
              <strong key="total">{about + money(preview?.total)}</strong>,
            ],
        after && [buying ? "Cash left" : "Cash after", left(after.cash_left)],
        after &&
          !buying &&
          units(after.debt_left) > 0n && [
            "You would owe the venue",
            <span key="debt" class="down">
              {money(after.debt_left)}
            </span>,
          ],
        after && !buying && ["Shares left", count(after.shares_left).replace("-", "−")],
        buying && preview?.limit_left ? ["Investor limit left", left(preview.limit_left)] : null,
      ]}
    />
  );
}

export function FeeWarning({ preview, side }: { preview?: Preview; side: Side }) {
  const [fee, value] = [units(preview?.fee ?? "0"), units(preview?.value ?? "0")];
  if (value <= 0n || fee * 100n <= value * HEAVY_FEE_PERCENT) return null;
  if (side === "sell" && fee >= value) {
    return (
      <Banner tone="warn">
        <strong>Fees of {money(fee)} take all of this sale.</strong> You would give up the shares
        and {fee > value ? `pay ${money(fee - value)}` : "get nothing"}.
      </Banner>
    );
  }
  return (
    <Banner tone="warn">
      Fees of {money(fee)} {side === "buy" ? "add" : "take"} {percent(fee, value)}{" "}
      {side === "buy" ? "to this purchase" : "of this sale"}.
    </Banner>
  );
}
