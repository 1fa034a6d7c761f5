"""From a running trial's own tables to an open report, or a closed one."""
