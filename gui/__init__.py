"""The Tailsum window. All of it is private: the public interface is the `tailsum` command."""
