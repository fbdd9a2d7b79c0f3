//! Workers, local stores, transfers, mailboxes and job queues.
//!
//! Internal to `mads`: any release may change this interface.
