/** The trading page's lists: the tape and the trader's own affairs. */

import { useState } from "preact/hooks";
import { Fills } from "../account/fills";
import { Holdings } from "../account/holdings";
import { CancelAll, LiveOrders, PastOrders } from "../account/orders";
import { Unsettled } from "../account/settlement";
import { account } from "../account/state";
import { count, price, words } from "../lib/format";
import { useSession } from "../lib/session";
import { useStore } from "../lib/store";
import { dayAndMonth, isoDate, now, timeOfDay } from "../lib/time";
import { venue } from "../lib/venue";
import { useTape } from "../market/channels";
import { Empty, Panel, Tabs } from "../ui";

const ARROWS = { buy: ["up", "▲"], sell: ["down", "▼"], auction: ["", "◆"] } as const;

export function Tape({ counter }: { counter: string }) {
  const trades = useTape(counter);
  if (!trades.length) return <Empty>No trades yet.</Empty>;
  const today = isoDate(now());
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: a keyboard must be able to scroll it
    <div class="table-scroll" tabIndex={0}>
      <table class="table tape" aria-label="Latest trades">
        <thead>
          <tr>
            <th>Price</th>
            <th class="numeric">Shares</th>
            <th class="numeric">Time</th>
          </tr>
        </thead>
        <tbody>
          {trades.map(({ trade_id, side, quantity, time, reversed, ...trade }) => {
            const [tone, arrow] = ARROWS[side ?? "auction"];
            return (
              <tr key={trade_id}>
                <td class={tone}>
                  <span role="img" aria-label={words(side ?? "auction")}>
                    {arrow}
                  </span>
                  {reversed ? <s>{price(trade.price)}</s> : price(trade.price)}
                </td>
                <td class="numeric">{count(quantity)}</td>
                <td class="numeric muted">
                  {reversed
                    ? "Reversed"
                    : isoDate(time) === today
                      ? timeOfDay(time)
                      : dayAndMonth(time)}
                </td>
              </tr>
            );
          })}
        </tbody>
      </table>
    </div>
  );
}

const ACTIVITY = {
  open: LiveOrders,
  past: PastOrders,
  fills: Fills,
  holdings: Holdings,
  unsettled: Unsettled,
};

export function Activity() {
  const [tab, setTab] = useState<keyof typeof ACTIVITY>("open");
  const standing = useStore(account)?.orders.size;
  const Shown = ACTIVITY[tab];
  if (useSession()?.role !== "trader") {
    return (
      <Panel class="activity" title="Your orders" flush>
        <Empty>Sign in as a trader to see your orders, fills and holdings here.</Empty>
      </Panel>
    );
  }
  return (
    <Panel class="activity" flush>
      <Tabs
        label="Your activity"
        tabs={[
          ["open", standing ? `Open orders (${count(standing)})` : "Open orders"],
          ["past", "Past orders"],
          ["fills", "Fills"],
          ["holdings", "Holdings"],
          ...(venue().settlement.days ? [["unsettled", "Unsettled"] as const] : []),
        ]}
        value={tab}
        onValue={setTab}
        actions={tab === "open" && <CancelAll />}
      >
        <Shown />
      </Tabs>
    </Panel>
  );
}
