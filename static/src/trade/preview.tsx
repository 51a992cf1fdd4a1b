/** What an order would cost, as the venue itself works it out. */

import { useEffect, useRef, useState } from "preact/hooks";
import { accountVersion } from "../account/state";
import { units } from "../lib/decimal";
import { reconnections } from "../lib/feed";
import { count, money, words } from "../lib/format";
import { explain, post } from "../lib/http";
import { useStore } from "../lib/store";
import type { Side } from "../lib/venue";
import { type Fact, Facts } from "../ui";
import type { OrderRequest } from "./draft";

const TYPING_PAUSE_MS = 200;

export interface Preview {
  counter: string;
  quantity: number;
  value: string;
  estimated: boolean;
  fees: { name: string; amount: string }[];
  fee: string;
  total: string;
  cash_left: string;
  shares_left: number;
  limit_left: string | null;
  refusal: { code: string; message: string } | null;
}

export function fetchPreview(order: OrderRequest): Promise<Preview> {
  return post<Preview>("/orders/preview", order);
}

/** A refusal starts with the name of an API field, such as "stop_price: must be ...". */
function plainRefusal(message: string): string {
  const [, field, rest = ""] = /^(\w+): (.*)/s.exec(message) ?? [];
  return field ? `${words(field)}${rest.startsWith("must") ? "" : ":"} ${rest}` : message;
}

/** The preview of the order as it is now typed, and nothing while that is being fetched. */
export function usePreview(order: OrderRequest | null, phase: string) {
  const key = JSON.stringify(order);
  const [result, setResult] = useState<{ key?: string; preview?: Preview; problem?: string }>({});
  const asked = useRef(0);
  const answered = useRef(0);

  /** Ask at once. A failure is shown as the `problem`. */
  async function refresh(): Promise<Preview | undefined> {
    if (!order) return undefined;
    const turn = ++asked.current;
    const found: typeof result = await fetchPreview(order).then(
      (preview) => ({ preview, problem: preview.refusal?.message }),
      (error) => ({ problem: explain(error) }),
    );
    const problem = found.problem && plainRefusal(found.problem);
    if (turn > answered.current) setResult({ key, preview: found.preview, problem });
    answered.current = Math.max(answered.current, turn);
    return found.preview;
  }

  useEffect(() => {
    const timer = setTimeout(refresh, TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [key, phase, useStore(accountVersion), useStore(reconnections)]);
  return { ...(result.key === key ? result : {}), refresh };
}

export function Costs({ preview, side }: { preview?: Preview; side: Side }) {
  const about = preview?.estimated ? "about " : "";
  const buying = side === "buy";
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
        [
          buying ? "You pay" : "You receive",
          <strong key="total">{about + money(preview?.total)}</strong>,
        ],
        preview && [buying ? "Cash left" : "Cash after", left(preview.cash_left)],
        preview && !buying && ["Shares left", count(preview.shares_left)],
        buying && preview?.limit_left ? ["Investor limit left", left(preview.limit_left)] : null,
      ]}
    />
  );
}
