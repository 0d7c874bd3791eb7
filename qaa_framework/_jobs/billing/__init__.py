"""Prices work before it is sent, and gets the user's consent to pay for it.

`_estimate` holds the bill, `_consent` asks for agreement and enforces the spending cap, and
`_duplicate_work` finds an earlier record of the same work.
"""
