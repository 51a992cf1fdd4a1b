/** Where trades settle days later: what is still to come, failed deliveries and buying-in. */

import { units } from "../lib/decimal";
import { count, money, plural, price, signedMoney, words } from "../lib/format";
import { usePages } from "../lib/load";
import { date } from "../lib/time";
import { type Side, venue } from "../lib/venue";
import { typedQuantity } from "../trade/draft";
import { Field, Loaded, LoadedTable, Panel, Select, Table, TextArea, When } from "../ui";
import { SIDE_COLUMN } from "./orders";
import {
  ActionButton,
  COUNTER_COLUMN,
  quantityOf,
  SHARES_COLUMN,
  useOwn,
  useVersion,
} from "./paperwork";
import { CounterSelect } from "./support";

interface UnsettledTrade {
  trade_id: number;
  due: string;
  counter: string;
  side: Side;
  quantity: number;
  value: string;
  fee: string;
}

interface BuyingInRequest {
  request_id: number;
  requested: string;
  defaulter: string;
  security: string;
  quantity: number;
  failure_id: number | null;
}

interface Rights {
  counter: string;
  quantity: number;
  issue_price: string;
  last_day: string;
}

interface Clearing {
  may_request_buying_in: boolean;
  failures: {
    failure_id: number;
    counter: string;
    side: Side;
    quantity: number;
    opened: string;
    bid: string | null;
    sold_on: boolean;
  }[];
  requests: BuyingInRequest[];
  rights: Rights[];
}

export function Unsettled() {
  const cash = ({ side, value, fee }: UnsettledTrade) =>
    signedMoney((side === "buy" ? -units(value) : units(value)) - units(fee));
  return (
    <LoadedTable
      of={usePages<UnsettledTrade>("/clearing/mine/trades", useVersion())}
      label="Unsettled trades"
      columns={[
        SIDE_COLUMN,
        SHARES_COLUMN,
        { head: "Cash", numeric: true, cell: cash },
        { head: "Settles on", cell: (row) => date(row.due) },
      ]}
      rowKey={(row) => row.trade_id}
      empty={`Nothing is waiting. Shares and cash change hands ${plural(venue().settlement.days, "trading day")} after a trade.`}
    />
  );
}

export function Settlement() {
  return (
    <>
      <Panel title="Unsettled trades" flush>
        <Unsettled />
      </Panel>
      <Loaded of={useOwn<Clearing>("/clearing/mine")}>
        {(clearing) => (
          <>
            {venue().settlement.buying_in && <Failures failures={clearing.failures} />}
            {(clearing.may_request_buying_in || clearing.requests.length > 0) && (
              <Requests requests={clearing.requests} />
            )}
          </>
        )}
      </Loaded>
    </>
  );
}

function whoOwes({ side, sold_on }: Clearing["failures"][number]): string {
  if (sold_on) return "Owed to your buyer, at your seller's cost";
  return side === "sell" ? "You owe" : "Owed to you";
}

function Failures({ failures }: Pick<Clearing, "failures">) {
  return (
    <Panel title="Failed deliveries" flush>
      <Table
        label="Failed deliveries"
        columns={[
          COUNTER_COLUMN,
          { head: "Who owes", cell: whoOwes },
          SHARES_COLUMN,
          { head: "Buying-in bid", numeric: true, cell: (row) => price(row.bid) },
          { head: "Since", cell: (row) => date(row.opened) },
        ]}
        rows={failures}
        rowKey={(row) => row.failure_id}
        empty="You owe no shares, and none are owed to you."
      />
    </Panel>
  );
}

const GROUNDS = ["direct_business", "entitlement", "error_trade", "other"];

function Requests({ requests }: Pick<Clearing, "requests">) {
  const ask = (
    <ActionButton
      label="Request buying-in"
      submit="Send request"
      action="request_buying_in"
      initial={{ counter: "", defaulter: "", quantity: "", ground: "direct_business", details: "" }}
      fields={(typed) => ({ ...typed, quantity: quantityOf(typed.quantity) })}
      done="Your request is with the venue."
    >
      {(bind) => (
        <>
          <CounterSelect {...bind("counter")} />
          <Field label="Account that owes the shares" required {...bind("defaulter")} />
          <Field label="Shares" inputMode="numeric" required {...bind("quantity")} />
          <Select
            label="Ground"
            choices={GROUNDS.map((each) => [each, words(each)])}
            {...bind("ground")}
          />
          <TextArea label="Details" required maxLength={1000} {...bind("details")} />
        </>
      )}
    </ActionButton>
  );
  const withdraw = ({ request_id }: BuyingInRequest) => (
    <ActionButton
      label="Withdraw"
      submit="Withdraw request"
      action="withdraw_buying_in"
      initial={{ request_id, reason: "" }}
      done="The request is withdrawn."
    >
      {(bind) => <Field label="Reason" required {...bind("reason")} />}
    </ActionButton>
  );
  return (
    <Panel title="Buying-in requests" actions={ask} flush>
      <Table
        label="Buying-in requests"
        columns={[
          { head: "Date", cell: (row) => <When time={row.requested} /> },
          { head: "Counter", cell: (row) => row.security },
          SHARES_COLUMN,
          { head: "Owed by", cell: (row) => row.defaulter },
          { head: "Status", cell: (row) => (row.failure_id === null ? "Waiting" : "Confirmed") },
          { head: "", cell: withdraw },
        ]}
        rows={requests}
        rowKey={(row) => row.request_id}
        empty="You have no open requests."
      />
    </Panel>
  );
}

export function RightsOffers() {
  const offers = useOwn<Clearing>("/clearing/mine").data?.rights;
  if (!offers?.length) return null;
  const takeUp = ({ counter, quantity, issue_price }: Rights) => (
    <ActionButton
      label="Take up"
      title={`Take up rights in ${counter}`}
      submit="Buy the new shares"
      kind="primary"
      action="take_up_rights"
      initial={{ counter, quantity: String(quantity) }}
      fields={(typed) => ({ counter, quantity: quantityOf(typed.quantity) })}
      done="You have taken up the rights."
    >
      {(bind, typed) => (
        <Field
          label="Shares"
          hint={`Up to ${count(quantity)}, at ${money(issue_price)} each. You pay ${money(units(issue_price) * BigInt(typedQuantity(typed.quantity) ?? 0))}.`}
          inputMode="numeric"
          required
          {...bind("quantity")}
        />
      )}
    </ActionButton>
  );
  return (
    <Panel title="Rights to new shares" flush>
      <Table
        label="Rights to new shares"
        columns={[
          COUNTER_COLUMN,
          SHARES_COLUMN,
          { head: "Issue price", numeric: true, cell: (row) => money(row.issue_price) },
          { head: "Last day", cell: (row) => date(row.last_day) },
          { head: "", cell: takeUp },
        ]}
        rows={offers}
        rowKey={(row) => row.counter}
        empty=""
      />
    </Panel>
  );
}
