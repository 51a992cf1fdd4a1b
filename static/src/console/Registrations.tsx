/** The digital register's paperwork, and trades made away from the book. */

import { count, money, price, words } from "../lib/format";
import { date } from "../lib/time";
import type { Column, Fact } from "../ui";
import { Act } from "./actions";
import { AccountLink, counterColumn, type OfficeRecord, Queue, Words } from "./Queue";

interface OfShares extends OfficeRecord {
  quantity: number;
}

interface Transfer extends OfShares {
  seller: string;
  to: string;
  proceeds: string;
  earliest: string;
}

interface Declaration extends OfShares {
  details: string;
  valid_until: string;
}

interface Deal extends OfShares {
  kind: string;
  seller: string;
  price: string;
  buyer_fee: string;
  seller_fee: string;
}

const quantity: Column<OfShares> = {
  head: "Shares",
  numeric: true,
  cell: (r) => count(r.quantity),
};
const seller: Column<{ seller: string }> = {
  head: "Seller",
  cell: (row) => <AccountLink account={row.seller} />,
};

function about(row: OfShares): Fact[] {
  return [
    ["Account", row.account],
    ["Shares", `${count(row.quantity)} ${row.counter}`],
  ];
}

export function Registrations() {
  return (
    <>
      <Queue<Transfer>
        title="Transfers at the registry"
        path="/transfers"
        who="Buyer"
        empty="No transfer waits for the registry."
        columns={[
          seller,
          counterColumn,
          quantity,
          { head: "To be held", cell: (row) => words(row.to) },
          { head: "Proceeds", numeric: true, cell: (row) => money(row.proceeds) },
          { head: "Expected", cell: (row) => date(row.earliest) },
        ]}
        decide={(row) => {
          const fields = { given: { transfer_id: row.id }, about: about(row) };
          return (
            <>
              <Act action="confirm_registration" label="Confirm" kind="primary" {...fields} />
              <Act action="refuse_registration" label="Refused" kind="danger" {...fields} />
            </>
          );
        }}
      />
      <Queue<OfShares>
        title="Requests to hold directly"
        path="/direct-requests"
        empty="No request waits for its issuer."
        columns={[counterColumn, quantity]}
        decide={(row) =>
          [true, false].map((agree) => (
            <Act
              key={agree}
              action="decide_direct_holding"
              label={agree ? "Agree" : "Decline"}
              title={agree ? "Agree for the issuer" : "Decline for the issuer"}
              given={{ request_id: row.id, agree }}
              about={about(row)}
            />
          ))
        }
      />
      <Queue<Declaration>
        title="Declarations of ownership"
        path="/declarations"
        empty="No direct holder has made one."
        columns={[
          counterColumn,
          quantity,
          { head: "Valid until", cell: (row) => date(row.valid_until) },
          { head: "Proof", long: true, cell: (row) => <Words text={row.details} /> },
        ]}
      />
    </>
  );
}

export function Deals() {
  return (
    <Queue<Deal>
      title="Trades away from the book"
      path="/deals"
      who="Buyer"
      empty="None has been recorded."
      actions={<Act action="record_outside_trade" kind="primary" />}
      columns={[
        seller,
        counterColumn,
        { head: "Kind", cell: (row) => words(row.kind) },
        quantity,
        { head: "Price", numeric: true, cell: (row) => price(row.price) },
        { head: "Buyer's fee", numeric: true, cell: (row) => money(row.buyer_fee) },
        { head: "Seller's fee", numeric: true, cell: (row) => money(row.seller_fee) },
      ]}
    />
  );
}
