/** How the trader's shares are registered, and the certificates that prove it. */

import { count, NONE, plural } from "../lib/format";
import { act } from "../lib/http";
import { Link } from "../lib/router";
import { date } from "../lib/time";
import { venue } from "../lib/venue";
import { Button, Field, Loaded, Panel, Table, toast, toastError } from "../ui";
import { type Registered, useFile } from "./file";
import {
  ActionButton,
  COUNTER_COLUMN,
  Details,
  type Paper,
  Papers,
  quantityOf,
  SHARES_COLUMN,
} from "./paperwork";
import { refetchAccount } from "./state";

type Shares = Paper & { quantity: number };
type Certificate = Paper & { code: string; nominee: number; direct: number };

export function Register() {
  const rules = venue().office.register;
  const file = useFile();
  const declared = ({ declared, declared_until }: Registered) =>
    declared_until ? `${count(declared)} until ${date(declared_until)}` : NONE;
  return (
    <>
      {rules && (
        <p class="muted prose">
          Your shares are held for you by {rules.nominee}, or directly in your own name with{" "}
          {rules.registry}. A registration takes at least{" "}
          {plural(rules.registration_days, "business day")}, and until then the shares are pending.
        </p>
      )}
      <Panel title="Registered shares" flush>
        <Loaded of={file}>
          {({ holdings }) => (
            <Table
              label="Registered shares"
              columns={[
                COUNTER_COLUMN,
                { head: "Shares", numeric: true, cell: (row) => count(row.total) },
                !!rules && {
                  head: "By the nominee",
                  numeric: true,
                  cell: (row) => count(row.nominee),
                },
                !!rules && {
                  head: "In your name",
                  numeric: true,
                  cell: (row) => count(row.direct),
                },
                !!rules && { head: "Pending", numeric: true, cell: (row) => count(row.pending) },
                !!rules && { head: "Declared", numeric: true, cell: declared },
                { head: "", cell: (row) => <HoldingButtons holding={row} /> },
              ]}
              rows={holdings}
              rowKey={(row) => row.counter}
              empty="No shares are registered to you. A purchase shows here once it has settled."
            />
          )}
        </Loaded>
      </Panel>
      <Papers<Certificate>
        title="Share certificates"
        kind="certificates"
        actions={<Link to="/verify">Verify a certificate</Link>}
        columns={[
          COUNTER_COLUMN,
          { head: "Shares", numeric: true, cell: (row) => count(row.nominee + row.direct) },
          {
            head: "Certificate",
            cell: ({ code, id }) => (
              <a href={`/certificates/${code}`} target="_blank" rel="noreferrer">
                Open no. {id} to print
              </a>
            ),
          },
        ]}
        empty="A certificate shows your holding on paper, with a code that anyone can check."
      />
      <Papers<Shares & { earliest: string }>
        title="Registrations"
        kind="transfers"
        columns={[
          COUNTER_COLUMN,
          { head: "You", cell: (row) => (row.account ? "Receive" : "Deliver") },
          SHARES_COLUMN,
          { head: "Not before", cell: (row) => date(row.earliest) },
        ]}
      />
      <Papers<Shares>
        title="Requests to hold directly"
        kind="direct-requests"
        columns={[COUNTER_COLUMN, SHARES_COLUMN]}
      />
      <Papers<Shares & { valid_until: string }>
        title="Declarations of ownership"
        kind="declarations"
        columns={[
          COUNTER_COLUMN,
          SHARES_COLUMN,
          { head: "Valid until", cell: (row) => date(row.valid_until) },
        ]}
      />
    </>
  );
}

function HoldingButtons({ holding: { counter, nominee, direct } }: { holding: Registered }) {
  async function certify() {
    await act("issue_certificate", { counter });
    toast(`Your ${counter} certificate is ready, under Share certificates.`);
    refetchAccount();
  }
  return (
    <div class="row">
      {direct > 0 && (
        <ActionButton
          label="Declare ownership"
          title={`Declare that you own your ${counter} shares`}
          submit="Declare"
          action="declare_ownership"
          initial={{ counter, quantity: String(direct), details: "" }}
          fields={(typed) => ({ ...typed, quantity: quantityOf(typed.quantity) })}
          done="You can now offer those shares."
        >
          {(bind) => (
            <>
              <p class="muted">
                Shares in your own name can be offered only after this declaration.
              </p>
              <Field label="Shares" inputMode="numeric" required {...bind("quantity")} />
              <Details
                label="Proof"
                hint="Such as the certificate's number and your identity number."
                {...bind("details")}
              />
            </>
          )}
        </ActionButton>
      )}
      {venue().office.register && nominee > 0 && (
        <ActionButton
          label="Hold directly"
          title={`Hold ${counter} in your own name`}
          submit="Ask the issuer"
          action="request_direct_holding"
          initial={{ counter, quantity: String(nominee) }}
          fields={(typed) => ({ counter, quantity: quantityOf(typed.quantity) })}
          done="Your request is with the issuer."
        >
          {(bind) => (
            <Field
              label="Shares"
              hint="The issuer has to agree."
              inputMode="numeric"
              required
              {...bind("quantity")}
            />
          )}
        </ActionButton>
      )}
      {nominee + direct > 0 && (
        <Button small onClick={() => certify().catch(toastError)}>
          Get certificate
        </Button>
      )}
    </div>
  );
}
