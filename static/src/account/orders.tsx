import { useState } from "preact/hooks";
import { divide, units } from "../lib/decimal";
import { count, money, NONE, price, words } from "../lib/format";
import { remove } from "../lib/http";
import { usePages } from "../lib/load";
import { Link } from "../lib/router";
import { useStore } from "../lib/store";
import { type Side, venue } from "../lib/venue";
import { AmendDialog } from "../trade/Amend";
import {
  Badge,
  Button,
  type Column,
  FormDialog,
  LoadedTable,
  Opener,
  Table,
  type Tone,
  toast,
  toastError,
  When,
} from "../ui";
import { account, accountVersion, type Order } from "./state";
import { explainCause, ORDER_TYPES, validityName } from "./terms";

const STATUS_TONES: Record<Order["status"], Tone> = {
  open: "accent",
  waiting: "neutral",
  held: "warn",
  filled: "up",
  cancelled: "neutral",
};

/** A program may have thousands of orders standing, which no one reads. */
const SHOWN_ORDERS = 200;

export const SIDE_COLUMN: Column<{ side: Side; counter: string }> = {
  head: "Order",
  cell: ({ side, counter }) => (
    <span class="numeric">
      <strong class={side === "buy" ? "up" : "down"}>{words(side)}</strong>{" "}
      <Link to={`/trade/${counter}`} class="in-text">
        {counter}
      </Link>
    </span>
  ),
};

function Terms({ order }: { order: Order }) {
  const { type, validity, stop_price, expires, post_only, display_quantity } = order;
  const lasts = validityName(validity, expires);
  return (
    <>
      {ORDER_TYPES[type][0]}
      {stop_price && ` at ${price(stop_price)}`}
      {validity !== venue().orders.validities[0] && <small class="muted"> · {lasts}</small>}
      {post_only && <small class="muted"> · Post only</small>}
      {display_quantity && <small class="muted"> · Shows {count(display_quantity)}</small>}
    </>
  );
}

const COLUMNS: Column<Order>[] = [
  SIDE_COLUMN,
  { head: "Type", cell: (order) => <Terms order={order} /> },
  { head: "Price", numeric: true, cell: (order) => price(order.price) },
  { head: "Filled", numeric: true, cell: (o) => `${count(o.filled)} of ${count(o.quantity)}` },
  {
    head: "Status",
    cell: ({ status, reason }) => (
      <>
        <Badge tone={STATUS_TONES[status]}>{words(status)}</Badge>
        {reason && reason !== "requested" && <small class="muted"> {explainCause(reason)}</small>}
      </>
    ),
  },
  { head: "Placed", cell: (order) => <When time={order.time} /> },
];

export function LiveOrders() {
  const orders = [...(useStore(account)?.orders.values() ?? [])].reverse();
  const amendable = venue().orders.amendment;
  const buttons = (order: Order) => (
    <div class="row">
      {amendable && order.status !== "held" && (
        <Opener label="Amend" small>
          {(close) => <AmendDialog order={order} onClose={close} />}
        </Opener>
      )}
      <CancelButton order={order} />
    </div>
  );
  return (
    <>
      <Table
        label="Open orders"
        columns={[...COLUMNS, { head: "", cell: buttons }]}
        rows={orders.slice(0, SHOWN_ORDERS)}
        rowKey={(order) => order.order_id}
        empty="You have no open orders."
      />
      {orders.length > SHOWN_ORDERS && (
        <p class="more muted">
          The newest {SHOWN_ORDERS} of {count(orders.length)}
        </p>
      )}
    </>
  );
}

function CancelButton({ order }: { order: Order }) {
  const [busy, setBusy] = useState(false);
  function cancel() {
    setBusy(true);
    remove(`/orders/${order.order_id}`).then(
      () =>
        toast(`${order.filled ? "The rest of your" : "Your"} ${order.counter} order is cancelled.`),
      (error) => {
        setBusy(false);
        toastError(error);
      },
    );
  }
  return (
    <Button small disabled={busy} onClick={cancel}>
      Cancel
    </Button>
  );
}

export function CancelAll() {
  const standing = useStore(account)?.orders.size ?? 0;
  async function cancel() {
    const { cancelled } = await remove<{ cancelled: number[] }>("/orders");
    toast(`Orders cancelled: ${count(cancelled.length)}.`);
  }
  if (standing < 2) return null;
  return (
    <Opener label="Cancel all" small>
      {(close) => (
        <FormDialog
          title="Cancel all orders?"
          submit="Cancel all orders"
          cancel="Keep them"
          kind="danger"
          onSubmit={cancel}
          onClose={close}
        >
          <p>This cancels your {count(standing)} open orders, in every counter.</p>
        </FormDialog>
      )}
    </Opener>
  );
}

export function PastOrders() {
  const average = ({ value, filled }: Order) =>
    filled ? price(divide(units(value), BigInt(filled))) : NONE;
  return (
    <LoadedTable
      of={usePages<Order>("/orders?status=past", useStore(accountVersion))}
      label="Past orders"
      columns={[
        ...COLUMNS.slice(0, 4),
        { head: "Average", numeric: true, cell: average },
        { head: "Fees", numeric: true, cell: (order) => money(order.fee) },
        ...COLUMNS.slice(4),
      ]}
      rowKey={(order) => order.order_id}
      empty="Orders come here once they are filled or cancelled."
    />
  );
}
