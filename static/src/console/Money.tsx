/** Deposits, withdrawals, the trust account and fees. */

import { money, NONE, signedMoney, words } from "../lib/format";
import { date } from "../lib/time";
import type { Charge } from "../lib/venue";
import { type Column, type Fact, Facts, Loaded, LoadedTable, Panel } from "../ui";
import { Act } from "./actions";
import { rules, useLive } from "./live";
import { Due, type OfficeRecord, Queue } from "./Queue";

interface Deposit extends OfficeRecord {
  amount: string;
  bank_reference: string;
}

interface Withdrawal extends Deposit {
  bank_account: string;
  due: string;
}

const amount: Column<Deposit> = { head: "Amount", numeric: true, cell: (row) => money(row.amount) };

function payment(row: Deposit, more: Fact): Fact[] {
  return [["Account", row.account], ["Amount", money(row.amount)], more];
}

export function Deposits() {
  return (
    <Queue<Deposit>
      title="Announced deposits"
      path="/deposits"
      empty="No deposit waits to be confirmed."
      actions={<Act action="confirm_deposit" label="Credit another" />}
      columns={[amount, { head: "Bank reference", cell: (row) => row.bank_reference }]}
      decide={(row) => (
        <>
          <Act
            action="confirm_deposit"
            label="Confirm"
            kind="primary"
            given={{ account: row.account, bank_reference: row.bank_reference }}
            initial={{ amount: row.amount }}
          />
          <Act
            action="reject_deposit"
            label="Reject"
            kind="danger"
            given={{ deposit_id: row.id }}
            about={payment(row, ["Bank reference", row.bank_reference])}
          />
        </>
      )}
      revisit={(row) =>
        row.status === "credited" && (
          <Act
            action="reverse_deposit"
            label="Reverse"
            kind="danger"
            given={{ bank_reference: row.bank_reference }}
            about={payment(row, ["Bank reference", row.bank_reference])}
          />
        )
      }
    />
  );
}

export function Withdrawals() {
  return (
    <Queue<Withdrawal>
      title="Requested withdrawals"
      path="/withdrawals"
      empty="No withdrawal waits to be paid."
      actions={<Act action="return_funds" />}
      columns={[
        amount,
        { head: "Pay to", cell: (row) => row.bank_account },
        { head: "Due", cell: (row) => <Due by={row.due} open={row.status === "open"} /> },
      ]}
      decide={(row) => {
        const about = payment(row, ["Pay to", row.bank_account]);
        const fields = { given: { withdrawal_id: row.id }, about };
        return (
          <>
            <Act action="approve_withdrawal" label="Mark paid" kind="primary" {...fields} />
            <Act action="reject_withdrawal" label="Reject" kind="danger" {...fields} />
          </>
        );
      }}
    />
  );
}

type Trust = Record<
  "balance" | "investors" | "reserved" | "pending" | "fees" | "costs" | "clearing" | "debts",
  string
> & { flows: Record<string, string> };

interface Reconciliation extends OfficeRecord {
  bank_balance: string;
  ledger_balance: string;
  difference: string;
}

export function TrustAccount() {
  return (
    <>
      <Loaded of={useLive<Trust>("/trust-account")}>
        {(trust) => (
          <div class="columns">
            <Panel
              title="Whose it is"
              actions={
                <>
                  <Act action="pay_out_takings" />
                  <Act action="pay_in_takings" />
                </>
              }
            >
              <Facts
                items={[
                  ["Investors", money(trust.investors)],
                  ["The venue's fees", money(trust.fees)],
                  ["Costs to pass on", money(trust.costs)],
                  rules().settlement.days > 0 && ["Clearing", money(trust.clearing)],
                  ["The bank should show", <strong key="sum">{money(trust.balance)}</strong>],
                  ["Of investors' cash, reserved for bids", money(trust.reserved)],
                  ["Of investors' cash, pending", money(trust.pending)],
                  ["Owed to the venue besides", money(trust.debts)],
                ]}
              />
            </Panel>
            <Panel title="How it came about">
              <Facts
                items={[
                  ...Object.entries(trust.flows).map(
                    ([kind, sum]): Fact => [words(kind), signedMoney(sum)],
                  ),
                  ["Balance", <strong key="sum">{money(trust.balance)}</strong>],
                ]}
              />
            </Panel>
          </div>
        )}
      </Loaded>
      <Queue<Reconciliation>
        title="Reconciliations"
        path="/reconciliations"
        who="By"
        empty="The ledger has not been compared with the bank's statement yet."
        actions={<Act action="reconcile_trust_account" title="Reconcile" kind="primary" />}
        columns={[
          { head: "Bank", numeric: true, cell: (row) => money(row.bank_balance) },
          { head: "Ledger", numeric: true, cell: (row) => money(row.ledger_balance) },
          { head: "Difference", numeric: true, cell: (row) => signedMoney(row.difference) },
        ]}
      />
    </>
  );
}

type Fee = Charge & { first_day: string | null; last_day: string | null };

const PAYERS = { buy: "Buyer", sell: "Seller", both: "Both" };

function rates({ tiers }: Fee): string {
  return tiers.map(({ from, rate }, n) => (n ? `${rate} from ${money(from)}` : rate)).join(", ");
}

export function Fees() {
  return (
    <Panel title="In force and announced" flush actions={<Act action="change_fee" />}>
      <LoadedTable
        of={useLive<Fee[]>("/fees")}
        label="Fees"
        rowKey={(fee) => `${fee.name} ${fee.payer} ${fee.first_day}`}
        empty="This venue charges no fees."
        columns={[
          { head: "Fee", cell: (fee) => fee.name },
          { head: "Paid by", cell: (fee) => PAYERS[fee.payer] },
          { head: "Rate", cell: rates },
          { head: "Minimum", numeric: true, cell: (fee) => money(fee.minimum) },
          { head: "Maximum", numeric: true, cell: (fee) => money(fee.maximum) },
          { head: "From", cell: (fee) => (fee.first_day ? date(fee.first_day) : NONE) },
          { head: "To", cell: (fee) => (fee.last_day ? date(fee.last_day) : NONE) },
          {
            head: "",
            cell: ({ name, payer, minimum, maximum, tiers: [first, second] }) => (
              <Act
                action="change_fee"
                label="Change"
                given={{ name, payer }}
                initial={{
                  minimum,
                  maximum,
                  rate: first?.rate,
                  threshold: second?.from,
                  rate_above: second?.rate,
                }}
              />
            ),
          },
        ]}
      />
    </Panel>
  );
}
