"""Widgets that mirror the state, and keep a refused entry beside its reason."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from functools import partial
from typing import Any

import streamlit as st

from engine.errors import FracHIVError
from engine.planning.plans import Plan
from engine.sharing import Saved

from . import state, text

Commit = Callable[[Any], object]


def attempt(key: str, action: Callable[..., object], *args: Any) -> None:
    """Run a callback; `refusal(key)` then shows why it failed, if it did."""
    state.refused().pop(key, None)
    try:
        action(*args)
    except FracHIVError as error:
        state.refused()[key] = str(error)


def refusal(key: str, *, once: bool = False) -> None:
    """`once` is for actions that leave no entry to correct."""
    if key in state.refused():
        st.error(text.markdown(state.refused()[key] + " Nothing was changed."))
        if once:
            del state.refused()[key]


def keep_in_step(key: str, value: Any, options: Mapping[str, Any], is_typed: bool = False) -> None:
    """Have the widget `key` show `value`, unless it holds a typed entry that was refused."""
    session = st.session_state
    if key not in session:
        state.refused().pop(key, None)
    # Streamlit forgets a widget's value when its limits or options change.
    shape = repr([options.get(name) for name in ("min_value", "max_value", "step", "options")])
    reshaped = session.setdefault("shapes", {}).get(key) != shape
    session["shapes"][key] = shape
    holds_entry = is_typed and key in state.refused()
    if not holds_entry and (reshaped or key not in session or session[key] != value):
        session[key] = value


def mirror(widget: Any, key: str, label: str, value: Any, commit: Commit, **options: Any) -> None:
    """Draw `widget` showing `value`, and hand each entry to `commit`."""
    keep_in_step(key, value, options, widget in (st.number_input, st.text_input, st.text_area))
    widget(label, key=key, on_change=lambda: attempt(key, commit, st.session_state[key]), **options)


def choose(
    key: str, label: str, options: Mapping[Any, str], value: Any, commit: Commit, **more: Any
) -> None:
    shown = {"options": list(options), "format_func": options.__getitem__}
    mirror(st.selectbox, key, label, value, commit, **shown, **more)
    refusal(key)


def typed_number(key: str, label: str, value: float, commit: Commit, **more: Any) -> None:
    more = {"step": 1.0, "format": "%.10g"} | more
    mirror(st.number_input, key, label, float(value), commit, **more)


def field(key: str, label: str, value: float, commit: Commit, **more: Any) -> None:
    typed_number(key, text.markdown(label), value, commit, **more)
    refusal(key)


def button(key: str, label: str, action: Callable[..., object], *args: Any, **more: Any) -> None:
    st.button(label, key=key, on_click=attempt, args=(key, action, *args), **more)
    refusal(key, once=True)


def menu(
    key: str, label: str, options: Mapping[Any, str], action: Commit, disabled: bool = False
) -> None:
    st.menu_button(
        label,
        list(options) or [""],
        format_func=lambda option: text.markdown(options.get(option, "None")),
        key=key,
        on_click=lambda: attempt(key, action, st.session_state[key]),
        disabled=disabled or not options,
    )
    refusal(key, once=True)


class Choices:
    """A view's own controls. Given `fixed` answers, it draws nothing and returns those."""

    def __init__(self, fixed: Saved | None = None) -> None:
        self.fixed, self.is_live = fixed, fixed is None
        self.answers = state.view() if fixed is None else fixed.view

    def plans(self) -> Sequence[Plan]:
        return state.compared() if self.fixed is None else self.fixed.plans or ()

    def _ask(self, widget: Any, key: str, label: str, value: Any, **options: Any) -> Any:
        if self.is_live:
            commit = partial(state.view().__setitem__, key)
            mirror(widget, f"view-{key}", label, value, commit, **options)
        return value

    def one(
        self, key: str, label: str, options: Mapping[str, str], default: str = "", **more: Any
    ) -> str:
        wanted = (self.answers.get(key), default, next(iter(options)))
        value = next(name for name in wanted if isinstance(name, str) and name in options)
        shown = {"options": list(options), "format_func": options.__getitem__}
        return self._ask(more.pop("widget", st.selectbox), key, label, value, **shown, **more)

    def buttons(self, key: str, label: str, options: Mapping[str, str], default: str = "") -> str:
        more = {"widget": st.segmented_control, "required": True, "label_visibility": "collapsed"}
        return self.one(key, label, options, default, **more)

    def many(
        self, key: str, label: str, options: Mapping[str, str], default: Sequence[str], **more: Any
    ) -> list[str]:
        value = self.answers.get(key)
        if not isinstance(value, list) or not all(str(name) in options for name in value):
            value = list(default)
        shown = {"options": list(options), "format_func": options.__getitem__}
        return self._ask(
            st.multiselect,
            key,
            label,
            list(dict.fromkeys(value))[: more.get("max_selections")],
            **shown,
            **more,
        )

    def switch(self, key: str, label: str, default: bool = False) -> bool:
        return self._ask(st.toggle, key, label, bool(self.answers.get(key, default)))

    def number(self, key: str, label: str, default: float, **more: Any) -> float:
        """Unbounded, so that the engine's own message explains a bad value."""
        value = self.answers.get(key)
        value = value if isinstance(value, int | float) else default
        more = {"step": 1.0, "format": "%.10g", "width": 170} | more
        return self._ask(st.number_input, key, label, float(value), **more)

    def words(self, key: str, label: str, default: str, **more: Any) -> str:
        value = self.answers.get(key)
        value = value if isinstance(value, str) else default
        return self._ask(st.text_input, key, label, value, **more)

    def hold(self, key: str, value: float, wanted: bool) -> float | None:
        """The value as it was when holding began, or None when it is not wanted."""
        if not wanted:
            state.view().pop(key, None)
            return None
        if not isinstance(self.answers.get(key), float):
            state.view()[key] = value
        return self.answers[key]

    def row(self) -> Any:
        return (
            st.container(horizontal=True, vertical_alignment="bottom")
            if self.is_live
            else nullcontext()
        )

    def menu(self, label: str) -> Any:
        return st.popover(label) if self.is_live else nullcontext()


def folded(label: str, key: str, **more: Any) -> Any:
    """An expander whose `.open` tells whether its content needs drawing."""
    return st.expander(label, key=f"fold-{key}", on_change="rerun", **more)


def popover(label: str, key: str, **more: Any) -> Any:
    """Its `.open` tells whether its content needs drawing."""
    return st.popover(label, key=key, on_change="rerun", **more)
