import { money, price } from "../lib/format";
import { dateTime } from "../lib/time";
import { Badge, Button, type Column, Panel, Table, When } from "../ui";
import { AccountLink, CounterLink, lifetime } from "./labels";
import type { Evidence, TradeEvidence } from "./types";

interface Cited {
  time: string;
  price: string;
  quantity: string;
}

const ORDER_NAMES = { buy: "Bid", sell: "Ask", own: "Order" };

export function GainsTable({ gains }: { gains: Evidence["gains"] }) {
  return (
    <Table
      label="Gains"
      rows={gains}
      rowKey={(gain) => gain.account}
      empty=""
      columns={[
        { head: "Account", cell: (gain) => <AccountLink account={gain.account} /> },
        { head: "Shares", numeric: true, cell: (gain) => price(gain.quantity) },
        { head: "Bought at", numeric: true, cell: (gain) => price(gain.bought_at) },
        { head: "Sold at", numeric: true, cell: (gain) => price(gain.sold_at) },
        { head: "Gain", numeric: true, cell: (gain) => money(gain.gain) },
      ]}
    />
  );
}

export function EvidenceTables(props: { evidence: Evidence; onShow: (time: string) => void }) {
  const { trades, orders, gains, disclosures, elsewhere } = props.evidence;
  const when: Column<{ time: string }> = { head: "Time", cell: ({ time }) => <When time={time} /> };
  const size: Column<Cited>[] = [
    { head: "Price", numeric: true, cell: (row) => price(row.price) },
    { head: "Shares", numeric: true, cell: (row) => price(row.quantity) },
  ];
  const deal: Column<TradeEvidence>[] = [
    { head: "Seller", cell: (trade) => <AccountLink account={trade.seller} /> },
    { head: "Buyer", cell: (trade) => <AccountLink account={trade.buyer} /> },
    ...size,
    {
      head: "Trade",
      numeric: true,
      cell: ({ trade_id, reversed }) => (
        <>
          {reversed && <Badge tone="warn">Reversed</Badge>} {trade_id}
        </>
      ),
    },
  ];
  const replay: Column<Cited> = {
    head: "",
    cell: ({ time }) => (
      <div class="row">
        <Button
          small
          aria-label={`Show the book at ${dateTime(time)}`}
          onClick={() => props.onShow(time)}
        >
          Show the book
        </Button>
      </div>
    ),
  };
  return (
    <>
      {gains.length > 0 && (
        <Panel title="Who bought early and sold high" flush>
          <GainsTable gains={gains} />
        </Panel>
      )}
      {disclosures.length > 0 && (
        <Panel title="Disclosures near the move" flush>
          <Table
            label="Disclosures"
            rows={disclosures}
            rowKey={(each) => each.time + each.title}
            empty=""
            columns={[when, { head: "Title", long: true, cell: (each) => each.title }]}
          />
        </Panel>
      )}
      {orders.length > 0 && (
        <Panel title={`Cited orders (${orders.length})`} flush class="cited">
          <Table
            label="Cited orders"
            rows={orders}
            rowKey={(order) => `${order.order_id} ${order.ended}`}
            empty=""
            columns={[
              when,
              {
                head: "Order",
                cell: (order) => `${ORDER_NAMES[order.side ?? "own"]} ${order.order_id}`,
              },
              { head: "Account", cell: (order) => <AccountLink account={order.account} /> },
              ...size,
              { head: "Lasted", numeric: true, cell: (order) => lifetime(order.time, order.ended) },
              replay,
            ]}
          />
        </Panel>
      )}
      {trades.length > 0 && (
        <Panel title={`Cited trades (${trades.length})`} flush class="cited">
          <Table
            label="Cited trades"
            rows={trades}
            rowKey={(trade) => trade.trade_id}
            empty=""
            columns={[when, ...deal, replay]}
          />
        </Panel>
      )}
      {elsewhere.length > 0 && (
        <Panel title={`Trades in other counters (${elsewhere.length})`} flush class="cited">
          <Table
            label="Trades in other counters"
            rows={elsewhere}
            rowKey={(trade) => trade.trade_id}
            empty=""
            columns={[
              when,
              { head: "Counter", cell: (trade) => <CounterLink counter={trade.counter} /> },
              ...deal,
            ]}
          />
        </Panel>
      )}
    </>
  );
}
