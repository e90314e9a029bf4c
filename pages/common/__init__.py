"""What the pages share: state, controls, figures and views."""
