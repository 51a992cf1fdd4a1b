"""The kinds of import, and the columns of each."""

from typing import Final, Literal

from terminal.files.cells import among
from terminal.files.columns import Column, Form, has_digit
from terminal.files.trading_rows.forms import COUNTER, CURRENCY, REVERSED
from terminal.files.units import currencies

Kind = Literal["counters", "investors", "holdings", "deposits", "investments"]

CREDITS: Final = (
    "credit cr c crdt kredit deposit in inflow incoming inward money_in cash_in paid_in received "
    "receipt masuk transfer_in credit_transfer haben +"
)
DEBITS: Final = (
    "debit dr d db dbit withdrawal withdraw out outflow outgoing outward money_out cash_out "
    "paid_out keluar transfer_out direct_debit fee charge soll -"
)
_OF_ENTRY: Final = "transaction txn trx tran trans entry"
_OF_AMOUNT: Final = f"{_OF_ENTRY} amount amt amaun jumlah"

_ACCOUNT: Final = Column(
    "account",
    ("account_id account_no account_number investor_id username akaun no_akaun",),
    required=True,
    loose=("investor holder id shareholder client",),
    around="investor holder shareholder client trading id no code",
)
_COUNTER: Final = COUNTER._replace(required=True, loose=())
_CURRENCY: Final = CURRENCY._replace(fits=lambda text: bool(currencies(text)), by_content=True)
_STATUS: Final = Column(
    "status",
    around=f"{_OF_ENTRY} account investor holding payment deposit booking listing record",
)
_ACTION: Final = Column(
    "action",
    ("operation",),
    loose=("side buy_sell movement transaction_type type",),
    fits=among("buy sell sale purchase add remove delete transfer_in transfer_out disposal"),
)
_AMOUNT: Final = Column(
    "amount",
    ("credit deposit amaun jumlah",),
    required=True,
    loose=("value sum",),
    around="invested investment",
    holds="money",
)


def _shares(field: str, *synonyms: str) -> Column:
    return Column(field, synonyms, around="no number of shares units total", holds="count")


_COLUMNS: Final[dict[Kind, tuple[Column, ...]]] = {
    "counters": (
        _COUNTER,
        Column("name", ("counter_name stock_name nama", "company company_name"), required=True),
        Column(
            "indicative_price",
            ("reference_price", "price harga"),
            required=True,
            around="per share",
            holds="money",
        ),
        Column("issuer", ("issuer_code",)),
        Column("issuer_name"),
        Column("share_class", ("class",)),
        _shares("issued_shares", "shares_issued total_shares shares_outstanding"),
        Column("allotted", ("allotment allotment_date allotted_on date_allotted",)),
        Column("price_basis", ("basis",)),
        _shares("other_shares"),
        Column("year_end_month", ("year_end financial_year_end fye",)),
        Column("issuer_account"),
        Column("issuer_email"),
        *(_CURRENCY, _STATUS, _ACTION),
    ),
    "investors": (
        _ACCOUNT,
        Column(
            "name", ("full_name investor_name nama nama_penuh",), required=True, around="holder"
        ),
        Column("email", ("email_address emel",)),
        Column("category", ("investor_type investor_category", "type")),
        Column("activated", ("active",)),
        Column("born", ("date_of_birth birth_date dob tarikh_lahir",)),
        *(_STATUS, _ACTION),
    ),
    "holdings": (
        _ACCOUNT,
        _COUNTER,
        Column(
            "quantity",
            ("quantity qty shares units no_of_shares kuantiti bilangan_saham bil_saham",),
            required=True,
            loose=("holding holdings shareholding balance",),
            around="no number of total held owned share ordinary",
            holds="count",
        ),
        Column("held", ("held_as holding_type",)),
        Column("promoter", ("founder",)),
        Column("paid", ("cost amount_paid total_paid total_cost",), holds="money"),
        Column("paid_on", ("date_paid purchase_date",)),
        *(
            _shares(way)._replace(loose=(way,), fits=has_digit)
            for way in ("nominee", "direct", "pending")
        ),
        *(_CURRENCY, _STATUS, _ACTION, REVERSED),
    ),
    "deposits": (
        _ACCOUNT,
        Column(
            "amount",
            (
                "credit credits cr kredit deposit deposits money_in cash_in paid_in in inflow "
                "received receipts masuk wang_masuk",
                "amount amt amaun jumlah debit_credit credit_debit",
            ),
            required=True,
            loose=("value sum",),
            around=_OF_AMOUNT,
            holds="money",
        ),
        Column(
            "bank_reference",
            (
                "bank_ref",
                "reference ref reference_no ref_no transaction_id rujukan no_rujukan txn_id "
                "transaction_no transaction_number chq_ref_no",
            ),
            required=True,
            around=f"{_OF_ENTRY} no number id",
        ),
        Column(
            "debit",
            (
                "debits dr withdrawal withdrawals money_out cash_out paid_out out outflow keluar "
                "wang_keluar pengeluaran",
            ),
            loose=("payment payments spent",),
            around=_OF_AMOUNT,
            holds="money",
        ),
        Column(
            "mark",
            ("dr_cr cr_dr debit_credit credit_debit dc cd debit_or_credit cdt_dbt sign in_out",),
            loose=("direction type action",),
            around=f"{_OF_AMOUNT} indicator ind mark flag code",
            fits=among(CREDITS, DEBITS),
            by_content=True,
        ),
        Column(
            "date",
            ("transaction_date tarikh", "posting_date post_date booking_date posted", "value_date"),
            loose=("datetime time timestamp",),
            around=f"{_OF_ENTRY} time",
            fits=has_digit,
            several=True,
        ),
        Column(
            "description",
            (
                "desc details particulars narrative narration remarks remark memo note notes "
                "purpose butiran keterangan",
                "recipient_reference customer_reference payment_reference your_reference "
                "client_reference our_ref ref_1 ref_2 ref_3",
            ),
            around=f"{_OF_ENTRY} payment other additional 1 2 3 4",
            several=True,
        ),
        Column(
            "payer",
            ("sender remitter counterparty beneficiary beneficiary_biller name",),
            around="name",
            several=True,
        ),
        Column(
            "balance",
            ("baki bal",),
            around="running closing ledger available statement account amount",
            holds="money",
            several=True,
        ),
        *(_CURRENCY, _STATUS, REVERSED),
    ),
    "investments": (
        _ACCOUNT,
        Column("issuer", ("issuer_code", "counter"), required=True),
        _AMOUNT,
        Column("day", ("date tarikh",), required=True, around="investment of"),
        *(_CURRENCY, _STATUS, _ACTION, REVERSED),
    ),
}
# A statement's credits can be told apart by their dates, and matched by their descriptions.
_INSTEAD: Final = {"deposits": {"account": "date bank_reference", "bank_reference": "date"}}
FORMS: Final = {
    kind: Form(kind, columns, instead=_INSTEAD.get(kind, {})) for kind, columns in _COLUMNS.items()
}
