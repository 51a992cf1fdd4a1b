import { money } from "../lib/format";
import { useLoad } from "../lib/load";
import { useStore } from "../lib/store";
import { venue } from "../lib/venue";
import type { Noticeboard } from "../notices";
import { Banner, Field, When } from "../ui";
import { useFile } from "./file";
import { ActionButton, amountOf, type Paper, Papers, textColumn } from "./paperwork";
import { account } from "./state";

interface Deposit extends Paper {
  amount: string;
  bank_reference: string;
}

interface Withdrawal extends Paper {
  amount: string;
  bank_account: string;
  due: string;
}

const AMOUNT = {
  head: "Amount",
  numeric: true,
  cell: (row: { amount: string }) => money(row.amount),
};

function WhereToPay() {
  const instructions = useFile().data?.deposit_instructions;
  const contact = useLoad<Noticeboard>("/noticeboard").data?.support_contact;
  if (venue().simulated) {
    return <Banner tone="warn">This market is simulated. Do not send any money.</Banner>;
  }
  if (instructions === undefined) return null;
  return instructions ? (
    <>
      {venue().rehearsal && (
        <Banner tone="warn">This is a rehearsal. Do not send any money.</Banner>
      )}
      <p class="muted">First pay into the venue's trust account, then enter the payment below.</p>
      <p class="prose terms">{instructions}</p>
    </>
  ) : (
    <Banner tone="warn">
      The venue has not published its bank details. Send no money until you have them from{" "}
      {contact || "its operator"}.
    </Banner>
  );
}

export function Deposits() {
  const announce = (
    <ActionButton
      label="Deposit"
      title="Tell us about a deposit"
      submit="Send"
      kind="primary"
      action="announce_deposit"
      initial={{ amount: "", bank_reference: "" }}
      fields={(typed) => ({
        amount: amountOf(typed.amount),
        bank_reference: typed.bank_reference.trim(),
      })}
      done="Your deposit is credited once the operator sees it at the bank."
    >
      {(bind) => (
        <>
          <WhereToPay />
          <Field label="Amount" inputMode="decimal" required {...bind("amount")} />
          <Field
            label="Bank reference"
            hint="As on your bank's receipt."
            required
            maxLength={100}
            {...bind("bank_reference")}
          />
        </>
      )}
    </ActionButton>
  );
  return (
    <Papers<Deposit>
      title="Deposits"
      kind="deposits"
      actions={announce}
      columns={[AMOUNT, textColumn("Bank reference", (row) => row.bank_reference)]}
      empty="You have made no deposits."
    />
  );
}

export function Withdrawals() {
  const available = useStore(account)?.cash.available;
  const ask = (
    <ActionButton
      label="Withdraw"
      title="Withdraw cash"
      submit="Ask for the withdrawal"
      action="request_withdrawal"
      initial={{ amount: "", bank_account: "" }}
      fields={(typed) => ({ ...typed, amount: amountOf(typed.amount) })}
      done="The cash is set aside until the operator pays it."
    >
      {(bind) => (
        <>
          <Field
            label="Amount"
            hint={`Up to ${money(available)}.`}
            inputMode="decimal"
            required
            {...bind("amount")}
          />
          <Field
            label="Bank account"
            hint="The bank, and the number of an account in your name."
            required
            maxLength={200}
            {...bind("bank_account")}
          />
        </>
      )}
    </ActionButton>
  );
  const cancel = ({ id, amount }: Withdrawal) => (
    <ActionButton
      label="Cancel"
      title="Cancel this withdrawal?"
      submit="Cancel withdrawal"
      action="cancel_withdrawal"
      initial={{ withdrawal_id: id }}
      done="The withdrawal is cancelled."
    >
      {() => <p>{money(amount)} becomes available again.</p>}
    </ActionButton>
  );
  return (
    <Papers<Withdrawal>
      title="Withdrawals"
      kind="withdrawals"
      actions={ask}
      columns={[
        AMOUNT,
        textColumn("To", (row) => row.bank_account),
        { head: "Due", cell: (row) => <When time={row.due} /> },
      ]}
      whileOpen={cancel}
      empty="You have asked for no withdrawals."
    />
  );
}
