"""The keys and values of a database, as LMDB has them."""

import os

import lmdb


def raw(path):
    return lmdb.open(os.fspath(path), subdir=False, lib_version=1, sync=False)


def items_of(path):
    with raw(path) as environment, environment.begin() as txn:
        return dict(txn.cursor())
