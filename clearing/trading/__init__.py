"""A firm at an exchange: its plants' equations, what its bid sells, and what that earns."""
