"""The paper of Greene et al., done again: its printed numbers and its ten figures."""
