"""What every part uses, and which uses no other part."""
