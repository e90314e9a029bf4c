"""The visitor's data: uploaded files, the class folder, or the synthetic example."""

from functools import partial

import streamlit as st

from engine import checks
from engine.data import folder
from engine.data.dataset import MAX_FILES, DataSet, countries, gather
from engine.data.series import DECIMAL_MARKS, Series, read_file
from engine.data.sheets import MAX_FILE_BYTES
from engine.errors import InputError, UndefinedError
from engine.fitting.synthetic import example

from . import controls, state


def _session() -> dict:
    """Files stay in this visitor's session: they are in no link, and no other visitor sees them."""
    empty: dict = {
        "uploads": {},
        "in_use": [],
        "corrections": {},
        "country": None,
        "decimal": "",
        "round": 0,
    }
    return st.session_state.setdefault("data", empty)


def setting(name: str) -> tuple:
    """A setting's value, and the function that changes it."""
    return _session()[name], partial(_session().__setitem__, name)


def _take_uploads(key: str) -> None:
    session, problems = _session(), []
    session["round"] += 1  # a new, empty uploader
    session["uploads"] = {n: s for n, s in session["uploads"].items() if n in session["in_use"]}
    for upload in st.session_state[key]:
        try:
            in_use = list(dict.fromkeys([*session["in_use"], upload.name]))
            checks.items(in_use, "The list of files", MAX_FILES)
            session["uploads"][upload.name] = read_file(upload.name, upload.getvalue())
            session["in_use"] = in_use
        except InputError as error:
            problems.append(str(error))
    if problems:
        raise InputError(" ".join(problems))


def series() -> tuple[Series, ...]:
    session, shared = _session(), folder.shared_files()
    return tuple(
        each
        for name in session["in_use"]
        for each in session["uploads"].get(name)
        or (folder.read_shared(shared[name]) if name in shared else [])
    )


def _countries() -> list[str]:
    return state.remembered("countries", series(), lambda: countries(series()))


def draw() -> None:
    session = _session()
    key = f"upload-{session['round']}"
    available = list(dict.fromkeys([*session["uploads"], *folder.shared_files()]))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.file_uploader(
            "Add data files (CSV or Excel)", accept_multiple_files=True, key=key, width=290,
            max_upload_size=MAX_FILE_BYTES // 10**6,
            on_change=controls.attempt, args=("upload", _take_uploads, key),
        )  # fmt: skip
        if available:
            in_use, change = setting("in_use")
            shown = [name for name in in_use if name in available]
            controls.mirror(
                st.multiselect,
                "files",
                "Files in use",
                shown,
                change,
                options=available,
                max_selections=MAX_FILES,
                placeholder="None: the synthetic example",
            )
        if known := _countries():
            country, change = setting("country")
            chosen = country if country in known else known[0] if len(known) == 1 else None
            controls.mirror(
                st.selectbox,
                "country",
                "Country",
                chosen,
                change,
                options=known,
                index=None,
                width=220,
            )
    controls.refusal("upload", once=True)


def current() -> DataSet:
    session, chosen = _session(), series()
    if not chosen:
        return example()
    country = session["country"] if session["country"] in _countries() else None
    if not country and len(_countries()) > 1:
        raise UndefinedError("Choose a country.")
    arguments = (
        chosen,
        country,
        dict(session["corrections"]),
        DECIMAL_MARKS.get(session["decimal"]),
    )
    return state.remembered("data set", arguments, partial(gather, *arguments))
