import type { Portfolio } from "../account/holdings";
import { type Account, accountVersion } from "../account/state";
import { decimal, least, units } from "../lib/decimal";
import { money, shares } from "../lib/format";
import { useLoad } from "../lib/load";
import { useStore } from "../lib/store";
import { venue } from "../lib/venue";
import type { Summary } from "../market/counters";
import { Button, toastError } from "../ui";
import { type Draft, hasPrice, readDraft, typedPrice } from "./draft";
import { fetchPreview } from "./preview";

interface PortionsProps {
  own: Account;
  summary: Summary;
  draft: Draft;
  edit: (change: Partial<Draft>) => void;
}

/** What there is to spend or sell, with buttons that size the order as a part of it. */
export function Portions({ own, summary, draft, edit }: PortionsProps) {
  // Where a purchase may be sold before it settles, the holding alone does not say what is free.
  const resale = draft.side === "sell" && venue().settlement.resale;
  const positions = useLoad<Portfolio>(resale ? "/portfolio" : null, useStore(accountVersion)).data
    ?.positions;
  const free =
    positions?.find(({ counter }) => counter === summary.security)?.sellable ??
    own.holdings.get(summary.security)?.available ??
    0;
  const { lot, max_quantity } = venue().orders;
  const most = BigInt(summary.board === "odd_lot" ? lot - 1 : max_quantity);
  const at =
    (hasPrice(draft.type) && typedPrice(draft.price)) || typedPrice(summary.best_ask ?? "");

  async function affordable(percent: bigint): Promise<bigint> {
    if (!at) throw new Error("Enter a price first.");
    const cash = (units(own.cash.available) * percent) / 100n;
    const rough = least(cash / at, most);
    const limit = { ...draft, type: "limit", price: decimal(at), quantity: `${rough}` } as const;
    const [order] = readDraft(summary.counter, limit);
    if (!order) return 0n;
    const { fee, value, limit_left } = await fetchPreview(order);
    const room = limit_left ? ((units(limit_left) + units(value)) * percent) / 100n : cash;
    return least(cash - units(fee), room) / at;
  }

  async function size(percent: bigint) {
    const wanted =
      draft.side === "buy" ? await affordable(percent) : (BigInt(free) * percent) / 100n;
    const quantity = wanted > 0n ? least(wanted, most) : 0n;
    edit({ quantity: String(quantity - (quantity % BigInt(summary.lot))) });
  }

  return (
    <div class="portions">
      {[25n, 50n, 75n, 100n].map((percent) => (
        <Button key={percent} small onClick={() => size(percent).catch(toastError)}>
          {percent === 100n ? "Max" : `${percent}%`}
        </Button>
      ))}
      <small class="muted">
        Available:{" "}
        <span class="numeric">
          {draft.side === "buy" ? money(own.cash.available) : shares(free)}
        </span>
      </small>
    </div>
  );
}
